"""A small U-Net, written once with the set of operations. It imports no PyTorch."""

from texcore.networks import ops


class UNet(ops.Block):
    def __init__(self, width=8):
        self.stem = ops.Sequential(ops.Conv(3, width, padding="replicate", bias=False), ops.Norm(width), ops.relu)
        self.down = [ops.Conv(width, width, stride=2), ops.Conv(width, width, dilation=2, padding="circular")]
        self.context = ops.Sequential(ops.global_mean, ops.Linear(width, width), ops.silu)
        self.up, self.out = ops.Conv(2 * width, width), ops.Conv(width, 1, 1)

    def forward(self, x):
        x = skip = self.stem(x)
        for conv in self.down:
            x = ops.silu(conv(x))
        x = ops.upsample(x + self.context(x)[..., None, None])
        return self.out(self.up(ops.concatenate([x, skip]), slope=0))
