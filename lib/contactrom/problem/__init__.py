"""What is solved: meshes, parameters, materials, loads, obstacles and friction laws."""
