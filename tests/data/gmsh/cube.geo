// Makes the cube files of this folder: gmsh cube.geo -parse_and_exit (Gmsh 4.8).
Point(1) = {0, 0, 0}; Extrude {1, 0, 0} { Point{1}; Layers{1}; }
Physical Curve("edge") = {1};
Mesh.ElementOrder = 2;
Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Transfinite Curve{2:4} = 2; Transfinite Surface{1};
made[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
Physical Volume("cube") = {made[1]}; Physical Surface("sides") = {1, made[2]};
Mesh 3; Save "cube_wedge18.msh";
Recombine Surface{1}; Mesh 1; Mesh 3; Save "cube_hexahedron27.msh"; Save "cube_hexahedron27.inp";
Mesh.SecondOrderIncomplete = 1; Mesh 1; Mesh 3; Save "cube_hexahedron20.msh";
