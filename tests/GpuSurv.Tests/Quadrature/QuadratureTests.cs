using GpuSurv.Engine.Quadrature;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class QuadratureTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(5)]
    [InlineData(16)]
    [InlineData(25)]
    [InlineData(300)]
    public void Rules_give_the_moments_of_their_distributions(int count)
    {
        static double Moment(QuadratureRule rule, int power) =>
            rule.Nodes.Zip(rule.Weights, (x, w) => w * Math.Pow(x, power)).Sum();
        QuadratureRule normal = QuadratureRule.GaussHermite(count),
            uniform = QuadratureRule.GaussLegendre(count);
        Assert.Equal(normal.Nodes.Order(), normal.Nodes);
        Assert.Equal(uniform.Nodes.Order(), uniform.Nodes);
        double even = 1;
        for (int power = 0; power < Math.Min(2 * count, 60); even *= power + 1, power += 2)
        {
            Assert.Equal(1, Moment(normal, power) / even, 1e-11);
            Assert.Equal(1.0 / (power + 2), Moment(uniform, power + 1), 1e-9);
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Terms_become_a_log_integral_and_posterior_weights(BackendKind kind)
    {
        using Workspace workspace = TestBackends.Open(kind).Open();
        double[] empty = [.. Enumerable.Repeat(NodeWeights.Absent, 72)],
            terms = [.. empty];
        (terms[0], terms[3], terms[70]) = (-5000, double.NaN, Math.Log(3) - 5000);
        var kernel = new NodeWeightsKernel
        {
            Terms = workspace.NewRows(2, 72),
            Nodes = 72,
            LogIntegrals = workspace.NewDoubles(2),
        };
        workspace.Upload(kernel.Terms, [terms, empty]);
        workspace.Run(kernel, 2);
        double[] logs = workspace.Download(kernel.LogIntegrals, 2);
        double[][] weights = workspace.Download(kernel.Terms, 2, 72);
        Assert.Equal(Math.Log(4) - 5000, logs[0], 1e-11);
        Assert.Equal(0.75, weights[0][70], 1e-11);
        Assert.Equal(1, weights[0].Sum(), 1e-14);
        Assert.Equal(double.NegativeInfinity, logs[1]);
        Assert.All(weights[1], weight => Assert.Equal(0, weight));
    }

    [Fact]
    public void The_check_measures_shifts_in_standard_errors()
    {
        QuadratureCheck check = QuadratureCheck.Run(5, ([1, 2], -10), [0.5, double.NaN], nodes =>
            ([1 + nodes / 100.0, 9], -10.01)
        );
        Assert.Equal(0.16, check.LargestShift, 1e-12);
        Assert.True(check.Matters);
        Assert.False((check with { LargestShift = 0.01 }).Matters);
        Assert.True(QuadratureCheck.Run(5, ([1], 0), [1], _ => null).Matters);
    }
}
