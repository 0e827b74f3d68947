// The section of `cases.shrink_fit`, in mm, with triangles that do not match across the fit.
DefineConstant[wall = 14, length = 20, h = 0.25];
Geometry.AutoCoherence = 0;
Point(1) = {0, 0, 0, 8 * h};  Point(2) = {20, 0, 0, 2 * h};  Point(3) = {20, length, 0, 0.8 * h};
Point(4) = {20, 60, 0, 12 * h};  Point(5) = {0, 60, 0, 12 * h};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 5};  Line(5) = {5, 1};
Point(6) = {20, 0, 0, 3 * h};  Point(7) = {20 + wall, 0, 0, 6 * h};
Point(8) = {20 + wall, length, 0, 6 * h};  Point(9) = {20, length, 0, h};
Line(6) = {6, 7};  Line(7) = {7, 8};  Line(8) = {8, 9};  Line(9) = {9, 6};
Curve Loop(1) = {1 : 5};  Plane Surface(1) = {1};  Curve Loop(2) = {6 : 9};  Plane Surface(2) = {2};

Physical Surface("shaft") = {1};  Physical Surface("hub") = {2};
Physical Curve("shaft_middle") = {1};  Physical Curve("seat") = {2, 3};
Physical Curve("hub_middle") = {6};  Physical Curve("rim") = {7};
Physical Curve("end") = {8};  Physical Curve("bore") = {9};
Mesh.ElementOrder = 2;
