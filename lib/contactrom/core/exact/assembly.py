"""From a problem to its arrays."""

from dataclasses import replace

from contactrom.core.common.errors import InputError
from contactrom.core.common.memory import check_memory
from contactrom.core.common.progress import report_stage
from contactrom.core.common.types import Values
from contactrom.core.contact.clearance import beside_unmoved, with_clearance
from contactrom.core.contact.joined import AssembledContact
from contactrom.core.contact.nitsche import nitsche
from contactrom.core.contact.rules import PairingRules
from contactrom.core.exact.assembled import Assembled, Kept
from contactrom.core.fem.forms import element
from contactrom.core.fem.loads import assemble_loads
from contactrom.core.fem.regions import find_regions
from contactrom.core.fem.space import Space
from contactrom.core.fem.stiffness import assemble_stiffness
from contactrom.core.fem.tabulate import tabulated
from contactrom.core.joints.bolts import Bolts
from contactrom.core.joints.impose import impose
from contactrom.core.joints.remote import RemotePoint
from contactrom.core.problem.problem import Problem, changed, morphing_of
from contactrom.core.problem.scalars import contacts_of, parameter_space


def assemble(
    problem: Problem,
    method: str = "lagrange",
    penalty: float | None = None,
    rules: PairingRules | None = None,
) -> Assembled:
    """Assemble a problem, with Lagrange multipliers or by method="nitsche".

    Its bolts are cut, and have no lengths yet. `tightening.tightened` adds those.
    """
    morphing = morphing_of(problem)
    assembled = _assemble(problem, method, penalty, rules or PairingRules(), None)
    return replace(assembled, morphing=morphing) if morphing else assembled


def moved(assembled: Assembled, values: Values, keep: bool = True) -> Assembled:
    """Return the problem on the mesh of this point, which has no morph left.

    With `keep`, it serves the next call too, if that is for the same shape.
    """
    morphing = assembled.morphing
    if morphing is None:
        return assembled
    key = morphing.at(values).tobytes()
    shape = assembled.kept.shape.get(key)
    if shape is None:
        problem = changed(assembled.problem, mesh=morphing.mesh_at(values), morph=())
        try:
            shape = _assemble(
                problem, assembled.method, assembled.penalty, assembled.rules, assembled
            )
        except InputError as error:
            raise InputError(f"In the shape that the morphs give here: {error}") from None
        pairs = zip(shape.contacts, assembled.contacts, strict=True)
        shape = replace(shape, contacts=tuple(beside_unmoved(*pair) for pair in pairs))
        if keep:
            assembled.kept.shape.clear()
            assembled.kept.shape[key] = shape
    if not shape.bolts.cuts:
        return shape
    return shape.with_lengths(assembled.bolts.lengths)


def _assemble(
    problem: Problem,
    method: str,
    penalty: float | None,
    rules: PairingRules,
    unmoved: Assembled | None,
) -> Assembled:
    report_stage("Assembling")
    mesh = problem.mesh
    order = problem.order or 1
    node_pairs = mesh.nelements * len(element(mesh.refdom, order).doflocs) ** 2
    check_memory(node_pairs * (50 + 14 * mesh.dim() ** 2), f"Assembling {mesh.nelements:,} cells")
    regions, region_of_cell = find_regions(problem)
    revolved = problem.model == "axisymmetric"
    space = Space(mesh, order, revolved, region_of_cell, unmoved.space if unmoved else None)
    problem = tabulated(problem, space)
    remotes = tuple(RemotePoint.of(space, regions, *item) for item in problem.remote.items())
    supports = impose(space, regions, problem, remotes, rules)
    if unmoved:
        supports = replace(supports, dofs=supports.dofs.like(unmoved.dofs))
    bodies = Assembled(
        problem=problem,
        space=space,
        parameters=unmoved.parameters if unmoved else parameter_space(problem),
        regions=regions,
        supports=supports,
        applied=assemble_loads(space, regions, problem, (point.load for point in remotes)),
        remotes=remotes,
        bolts=Bolts.of(space, regions, problem.preload),
        stiffness=assemble_stiffness(space, regions),
        contacts=(),
        rules=rules,
        method=method,
        penalty=penalty,
        kept=Kept(plans=unmoved.kept.plans) if unmoved else Kept(),
    )

    report_stage("Pairing")
    if method == "nitsche":
        return replace(bodies, contacts=_by_nitsche(bodies))
    return replace(bodies, contacts=tuple(map(bodies.discretised, contacts_of(problem))))


def _by_nitsche(bodies: Assembled) -> tuple[AssembledContact, ...]:
    if bodies.bolts.cuts:
        raise InputError(
            "Nitsche's terms hold the stress of the displacement alone, which leaves out a bolt's "
            "cut, so they take no preload. Use method='lagrange'."
        )
    given = contacts_of(bodies.problem)
    contacts = []
    for index, contact in enumerate(given):
        others = given[:index] + given[index + 1 :]
        plain = nitsche(
            bodies.space, bodies.regions, contact, bodies.penalty, beside=others, rules=bodies.rules
        )
        contacts.append(with_clearance(plain, bodies.space, bodies.parameters.middle))
    return tuple(contacts)
