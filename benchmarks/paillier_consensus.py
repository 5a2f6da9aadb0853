"""The CPU time of consensus under Paillier encryption, with 2,048-bit keys and gmpy2.

Along each directed edge, a robot sends its negated state under its own key. The neighbour adds its
own state, multiplies by its half of the weight and returns that, and the robot decrypts it.
"""

import time

import numpy as np
from cases import Case, Result
from phe import paillier, util

_BITS = 2048


def run(case: Case) -> Result:
    """Time one round, and scale it to Metropolis's rounds. Its size is the ciphertexts alone."""
    if not util.HAVE_GMP:
        raise RuntimeError("install gmpy2, or this baseline is slower than its users' would be")
    keys = [paillier.generate_paillier_keypair(n_length=_BITS) for _ in range(case.robots)]
    states, weights = case.positions, case.metropolis_weights
    after, edges = states.copy(), [*case.edges, *(edge[::-1] for edge in case.edges)]
    began = time.process_time()
    for i, j in edges:
        (public, private), half = keys[i], float(np.sqrt(weights[i, j]))
        for axis in range(3):
            request = public.encrypt(-float(states[i, axis]))
            reply = (request + public.encrypt(float(states[j, axis]))) * half
            after[i, axis] += half * private.decrypt(reply)
    cpu = time.process_time() - began
    assert np.allclose(after, weights @ states)
    rounds = case.metropolis_rounds
    messages = 2 * len(edges) * rounds
    return Result(
        "Paillier", case.robots, rounds, messages, messages * 3 * _BITS // 4, cpu * rounds
    )
