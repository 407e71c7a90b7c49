using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class ElementaryTests
{
    private static readonly double[] Special =
    [
        0,
        1,
        -1,
        2,
        -2,
        709.78,
        709.79,
        -745.1,
        -745.2,
        40,
        40.1,
        double.Epsilon,
        1e-310,
        double.MaxValue,
        double.MinValue,
        double.PositiveInfinity,
        double.NegativeInfinity,
        double.NaN,
    ];

    [Theory]
    [InlineData(BackendKind.Cpu, 40000)]
    [InlineData(null, 8000)]
    [InlineData(BackendKind.OpenCL, 40000)]
    [InlineData(BackendKind.Emulator, 200)]
    public void Exp_and_log_are_within_a_few_ulps_over_the_whole_range(BackendKind? kind, int count)
    {
        var random = new Random(1);
        double Draw(int i) =>
            (i % 4) switch
            {
                0 => random.NextDouble() * 1500 - 750,
                1 => random.NextDouble() * 4 - 2,
                2 => Math.Pow(10, random.NextDouble() * 630 - 322),
                _ => -Math.Pow(10, random.NextDouble() * 20 - 20),
            };
        double[] x = [.. Special, .. Enumerable.Range(0, count - Special.Length).Select(Draw)];
        using Workspace workspace = kind is { } named ? TestBackends.Open(named).Open() : new CpuWorkspace<Wide512>(1);
        var kernel = new ElementaryKernel
        {
            Input = workspace.Copy(x),
            Output = workspace.NewRows(4, count),
            Count = count,
        };
        workspace.Run(kernel, 1);

        Func<double, double>[] truths = [Math.Exp, Expm1, Math.Log, Log1p];
        for (int f = 0; f < truths.Length; f++)
        {
            double[] found = workspace.Download(kernel.Output[f], count);
            for (int i = 0; i < count; i++)
            {
                double truth = truths[f](x[i]);
                double ulp = Math.Abs(truth) - Math.BitDecrement(Math.Abs(truth));
                Assert.True(
                    truth.Equals(found[i]) || (double.IsFinite(truth) && Math.Abs(found[i] - truth) <= 3 * ulp),
                    $"function {f} at {x[i]:R}: {found[i]:R}, not {truth:R}"
                );
            }
        }
    }

    // Near zero the series are summed in 28-digit decimals; elsewhere the plain forms lose under one ulp.
    private static double Expm1(double x) => Math.Abs(x) < 1 ? Series(x, k => 1m / (k + 1)) : Math.Exp(x) - 1;

    private static double Log1p(double x) =>
        Math.Abs(x) < 0.6 ? Series(x, k => -(decimal)k / (k + 1)) : Math.Log(1 + x);

    private static double Series(double x, Func<int, decimal> ratio)
    {
        decimal exact = decimal.Parse(x.ToString("F27", null), null),
            term = 1,
            excess = 0;
        for (int k = 1; k < 100 && term != 0; k++)
            excess += term *= exact * ratio(k);
        return Math.FusedMultiplyAdd(x, (double)excess, x);
    }

    internal struct ElementaryKernel : IKernel
    {
        public Doubles Input;
        public DoubleRows Output;
        public int Count;

        public readonly void Run<T, TLanes>(T team, int item)
            where T : struct, ITeam<TLanes>
            where TLanes : struct, ILanes<TLanes>
        {
            for (int i = team.Member; i < Count; i += team.Lanes)
            {
                TLanes x = team.Load(Input, i);
                team.Store(Output[0], i, Elementary.Exp(x));
                team.Store(Output[1], i, Elementary.Expm1(x));
                team.Store(Output[2], i, Elementary.Log(x));
                team.Store(Output[3], i, Elementary.Log1p(x));
            }
        }
    }
}
