"""A shape of your own, drawn in pygmsh: a pipe inside an elliptical jacket of mineral wool.

Run it with: python geometries/own_shape.py
"""

import femheat as fh


def jacketed_pipe(geometry):
    """Draw the section in millimetres, and name its regions and boundaries."""
    bore = geometry.add_circle([0, 0], 25, mesh_size=20, make_surface=False)
    steel = geometry.add_circle([0, 0], 30, mesh_size=24, holes=[bore.curve_loop])

    centre = geometry.add_point([0, 0])
    tips = [geometry.add_point(tip, 40) for tip in ([90, 0], [0, 60], [-90, 0], [0, -60])]
    arcs = [geometry.add_ellipse_arc(tips[n - 1], centre, tips[0], tips[n]) for n in range(4)]
    wool = geometry.add_plane_surface(geometry.add_curve_loop(arcs), holes=[steel.curve_loop])

    geometry.add_physical(steel.plane_surface, "steel")
    geometry.add_physical(wool, "wool")
    geometry.add_physical(bore.curve_loop.curves, "bore")
    geometry.add_physical(arcs, "skin")


model = fh.Model(
    length_unit="mm",
    geometry=fh.Custom(build=jacketed_pipe, coordinates="planar"),
    materials={"steel": fh.Material(conductivity=45), "wool": fh.Material(conductivity=0.04)},
    boundaries=[
        fh.Temperature(on="bore", value=150),
        fh.Convection(on="skin", h=10, ambient=20),
    ],
)

if __name__ == "__main__":
    print(fh.solve(model))
