using System.Numerics;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

/// <summary>Every operation on lanes, for every pair of awkward numbers, on every route.</summary>
public class SpecialValueTests
{
    private static readonly double[] Edges = [0, double.PositiveInfinity, double.MaxValue, float.MaxValue];
    private static readonly double[] Subnormal = [double.Epsilon, 1e-310, float.Epsilon, 1e-40];

    // Either side of where e^x overflows or vanishes, in floats and in doubles.
    private static readonly double[] LimitsOfExp = [88.7, 88.8, 103, 105, 709.78, 710, 745.1, 745.2];
    private static readonly double[] Ordinary = [1e-9, 0.34, 0.36, 0.999, 1, 1.001, 3];

    private static readonly double[] Values =
    [
        double.NaN,
        .. Edges.Concat(Subnormal).Concat(LimitsOfExp).Concat(Ordinary).SelectMany(value => new[] { value, -value }),
    ];

    private static readonly double[] First = [.. Values.SelectMany(first => Values.Select(_ => first))];
    private static readonly double[] Second = [.. Values.SelectMany(_ => Values)];

    public static TheoryData<BackendKind, bool> Devices =>
        [
            (BackendKind.Emulator, false),
            (BackendKind.Emulator, true),
            (BackendKind.OpenCL, false),
            (BackendKind.OpenCL, true),
            (BackendKind.Cuda, false),
            (BackendKind.Cuda, true),
        ];

    [Fact]
    public void Lanes_of_each_CPU_width_follow_IEEE_arithmetic()
    {
        using var native = new CpuWorkspace<Wide>(1);
        using var widest = new CpuWorkspace<Wide512>(1);
        CheckLanes<double>(native);
        CheckLanes<double>(widest);
    }

    [Theory]
    [MemberData(nameof(Devices))]
    public void Lanes_of_a_device_follow_IEEE_arithmetic(BackendKind kind, bool inFloats) =>
        OnDevice(kind, inFloats ? CheckLanes<float> : CheckLanes<double>);

    [Theory]
    [MemberData(nameof(Devices))]
    public void Branches_on_scalars_take_a_comparison_with_NaN_as_false(BackendKind kind, bool inFloats) =>
        OnDevice(kind, inFloats ? CheckScalars<OneFloat, float> : CheckScalars<One, double>);

    [Theory]
    [InlineData(BackendKind.Emulator)]
    [InlineData(BackendKind.OpenCL)]
    [InlineData(BackendKind.Cuda)]
    public void Branches_on_plain_doubles_go_as_they_do_on_the_CPU(BackendKind kind)
    {
        static double[][] Branches(Workspace workspace)
        {
            var kernel = new BranchKernel
            {
                First = workspace.Copy(First),
                Second = workspace.Copy(Second),
                Output = workspace.NewRows(First.Length, BranchKernel.Results),
            };
            workspace.Run(kernel, First.Length);
            return workspace.Download(kernel.Output, First.Length, BranchKernel.Results);
        }

        using var cpu = new CpuWorkspace<Wide>(1);
        OnDevice(kind, device => Assert.Equal(Branches(cpu), Branches(device)));
    }

    private static void OnDevice(BackendKind kind, Action<DeviceWorkspace> check)
    {
        if (kind == BackendKind.Cuda)
            CudaRoute.Require();
        using var workspace = (DeviceWorkspace)TestBackends.Open(kind).Open();
        if (kind == BackendKind.Cuda)
            CudaRoute.AssertClean(CudaRoute.Watch(() => check(workspace)));
        else
            check(workspace);
    }

    private static void CheckLanes<T>(Workspace workspace)
        where T : struct, IFloatingPointIeee754<T>
    {
        List<Truth>[] truths = [.. First.Zip(Second, Truths<T>.Of)];
        int operations = truths[0].Count;
        var kernel = new LaneOperationsKernel
        {
            First = workspace.Copy(First),
            Second = workspace.Copy(Second),
            Output = workspace.NewRows(operations, First.Length),
            Count = First.Length,
        };
        workspace.Run(kernel, 1, 0, typeof(T) == typeof(float) ? Precision.Floats : Precision.Doubles);

        List<string> faults = [];
        foreach ((int operation, double[] found) in workspace.Download(kernel.Output, operations, First.Length).Index())
        {
            IEnumerable<int> wrong = Enumerable
                .Range(0, First.Length)
                .Where(pair => !truths[pair][operation].Allows(found[pair]));
            foreach (int pair in wrong.Take(3))
                faults.Add($"{First[pair]} and {Second[pair]} gave {found[pair]}, not {truths[pair][operation]}");
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    private static void CheckScalars<TScalar, T>(DeviceWorkspace workspace)
        where TScalar : unmanaged, ILanes<TScalar>, IScalar<TScalar>
        where T : struct, IFloatingPointIeee754<T>
    {
        var kernel = new ScalarKernel<TScalar>
        {
            First = workspace.Copy(First),
            Second = workspace.Copy(Second),
            Output = workspace.NewRows(First.Length, ScalarKernel<TScalar>.Results),
            Count = First.Length,
        };
        workspace.RunOnDevice(kernel, 1, 0);

        static double[] Truth(double a, double b) =>
            [a < b ? 5 : 7, a > b ? 5 : 7, a == b ? 5 : 7, a > b ? a : b, a < b ? a : b];
        double[][] found = workspace.Download(kernel.Output, First.Length, ScalarKernel<TScalar>.Results);
        for (int pair = 0; pair < First.Length; pair++)
        {
            double a = ((PlainLane<T>)First[pair]).Value;
            double b = ((PlainLane<T>)Second[pair]).Value;
            Assert.Equal([.. Truth(a, b), .. Truth(a, 1), .. Truth(1, a)], found[pair]);
        }
    }

    private readonly struct Truths<T>(List<Truth> list) : IResults<PlainLane<T>>
        where T : struct, IFloatingPointIeee754<T>
    {
        public static List<Truth> Of(double a, double b)
        {
            List<Truth> list = [];
            var truths = new Truths<T>(list);
            LaneOperations.Apply<PlainLane<T>, Truths<T>>(a, b, ref truths);
            return list;
        }

        public void Add(PlainLane<T> value, Accuracy accuracy, int line)
        {
            // In floats e^x is 2^(x·log₂e), and rounding that product costs up to 1e-5 at the ends of the range.
            bool inFloats = typeof(T) == typeof(float);
            double share = inFloats ? 1e-5 : 2e-15;
            double subnormalSteps = 3 * double.CreateTruncating(T.Epsilon);
            double absolute = inFloats && accuracy == Accuracy.Logarithm ? 2e-7 : subnormalSteps;
            double? tolerance = accuracy switch
            {
                Accuracy.Exact => null,
                Accuracy.EitherZero => 0,
                _ => share * Math.Abs(value.Value) + absolute,
            };
            list.Add(new Truth(value.Value, tolerance, line));
        }
    }

    private sealed record Truth(double Value, double? Tolerance, int Line)
    {
        public bool Allows(double found)
        {
            if (!double.IsFinite(Value))
                return Value.Equals(found);
            if (Tolerance is null)
                return found == Value && double.IsNegative(found) == double.IsNegative(Value);
            return Math.Abs(found - Value) <= Tolerance;
        }
    }
}
