// A lug with a pin in its hole, in mm. Each has its own nodes.
DefineConstant[outer = 20, hole = 10, h = 0.7];
Point(1) = {0, 0, 0, h};
Point(2) = {0, -outer, 0, 2 * h};  Point(3) = {outer, 0, 0, 2 * h};  Point(4) = {0, outer, 0, 2 * h};
Point(5) = {-50, outer, 0, 4 * h};  Point(6) = {-50, -outer, 0, 4 * h};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 4};  Line(3) = {4, 5};  Line(4) = {5, 6};  Line(5) = {6, 2};
Curve Loop(1) = {1 : 5};

// The hole, the pin's rim, and the pin's own bore, at which it is loaded
radii[] = {hole, hole, 4};  sizes[] = {h, h, 2 * h};
For ring In {0 : 2}
  first = 10 * (ring + 1);
  For i In {0 : 3}
    Point(first + i) = {radii[ring] * Cos(i * Pi / 2), radii[ring] * Sin(i * Pi / 2), 0, sizes[ring]};
  EndFor
  For i In {0 : 3}
    Circle(first + i) = {first + i, 1, first + (i + 1) % 4};
  EndFor
  Curve Loop(ring + 2) = {first : first + 3};
EndFor
Plane Surface(1) = {1, 2};  Plane Surface(2) = {3, 4};

Physical Surface("lug") = {1};  Physical Surface("pin") = {2};
Physical Curve("outside") = {1, 2, 3, 5};  Physical Curve("root") = {4};
Physical Curve("hole") = {10 : 13};  Physical Curve("rim") = {20 : 23};  Physical Curve("bore") = {30 : 33};
Geometry.AutoCoherence = 0;  Mesh.ElementOrder = 2;
