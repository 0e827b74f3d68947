// Makes the square files of this folder: gmsh square.geo -parse_and_exit (Gmsh 4.8).
// A unit square whose groups overlap, share a tag or a name, or have no name. Point 9 is unused.
Point(1) = {0, 0, 0, 1}; Point(2) = {1, 0, 0, 1}; Point(3) = {1, 1, 0, 1}; Point(4) = {0, 1, 0, 1};
Point(9) = {5, 5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("côté bas", 1) = {1}; Physical Curve(7) = {1, 2}; Physical Curve("plate", 8) = {-3};
Physical Surface("plate", 1) = {1}; Physical Surface("all") = {1}; Physical Point("corner") = {3};
Mesh.ElementOrder = 2; Mesh 2;
Mesh.SaveParametric = 1;
Mesh.MshFileVersion = 2.2; Save "square_22_parametric.msh";
Mesh.MshFileVersion = 4.0; Save "square_40_parametric.msh";
Mesh.Binary = 1;
Mesh.MshFileVersion = 2.2; Save "square_22_binary_parametric.msh";
Mesh.MshFileVersion = 4.1; Save "square_41_binary_parametric.msh";
Mesh.SaveParametric = 0; Mesh.Binary = 0; Mesh.SaveAll = 1; Save "square_41_all.msh";
Mesh.SaveAll = 0; Save "square.inp";
