"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight's gradient covariance."""

import torch

MOMENTUM, SMOOTHING, BASIS_SMOOTHING = 0.95, 0.99, 0.99
BASIS_INTERVAL = 40


class Soap(torch.optim.Optimizer):
    """For parameters shaped (layers, outputs, inputs); the layers are independent."""

    def __init__(self, parameters, lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for parameter in group["params"]:
                parameter.mul_(1 - group["lr"] * group["weight_decay"])
                parameter.sub_(direction(parameter.grad, self.state[parameter]), alpha=group["lr"])


def direction(gradient: torch.Tensor, state: dict) -> torch.Tensor:
    if not state:
        state.update(count=0, mean=torch.zeros_like(gradient), power=torch.zeros_like(gradient))
        state.update(left=gradient @ gradient.mT, right=gradient.mT @ gradient)
    if state["count"] % 2:
        blend = {"beta": BASIS_SMOOTHING, "alpha": 1 - BASIS_SMOOTHING}
        state["left"].baddbmm_(gradient, gradient.mT, **blend)
        state["right"].baddbmm_(gradient.mT, gradient, **blend)
    if state["count"] % (BASIS_INTERVAL if state["count"] < 2000 else 4 * BASIS_INTERVAL) == 0:
        for side in ("left", "right"):
            covariance = state[side] / state[side].abs().amax((1, 2), True).clamp_min(1e-30)
            ridge = 1e-6 * torch.eye(covariance.shape[1])
            state[f"{side}_basis"] = torch.linalg.eigh(covariance + ridge).eigenvectors
    state["count"] += 1
    left, right = state["left_basis"], state["right_basis"]
    state["mean"].lerp_(gradient, 1 - MOMENTUM)
    state["power"].lerp_((left.mT @ gradient @ right).square(), 1 - SMOOTHING)
    mean = left.mT @ state["mean"] @ right / (1 - MOMENTUM ** state["count"])
    spread = (state["power"] / (1 - SMOOTHING ** state["count"])).sqrt()
    return left @ (mean / (spread + 1e-12)).clamp(-2, 2) @ right.mT
