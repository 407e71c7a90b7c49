using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using ILGPU.IR.Values;

namespace GpuSurv.Tests;

/// <summary>
/// ILGPU turns <c>0 &lt; x</c> into <c>x &gt; 0</c>, and in doing so reverses its answer for NaN. Inlining can put a
/// constant on the left where the source has none, and the PTX alone does not show it. So kernels are compiled again
/// with ILGPU's table of mirrored comparisons disabled: those that come out differently were moved.
/// </summary>
public class MovedConstantTests
{
    private static readonly Regex Comparison = new(@"setp\.(?<test>\w+)\.f(32|64)\s+%p\d+, (?<operands>[^;]+)");

    [Fact]
    public void No_kernel_relies_on_a_comparison_whose_constant_was_moved()
    {
        Dictionary<string, string> usual = Ptx.OfEveryKernel;
        Dictionary<string, string> unmirrored = CompileUnmirrored(KernelForms.All);
        string[] faults =
        [
            .. usual.SelectMany(kernel =>
                Moved(kernel.Value, unmirrored[kernel.Key]).Select(line => $"{kernel.Key}: {line}")
            ),
        ];
        Assert.True(
            faults.Length == 0,
            $"Put the constant on the right, or compare as One:\n{string.Join('\n', faults)}"
        );
    }

    [Fact]
    public void A_constant_that_inlining_puts_on_the_left_is_found()
    {
        Type[] kernel = [typeof(ComparingKernel)];
        string usual = Ptx.Compile(kernel).Values.Single();
        string moved = Assert.Single(Moved(usual, CompileUnmirrored(kernel).Values.Single()));
        Assert.Contains($"0d{BitConverter.DoubleToInt64Bits(710):X16}", moved);
    }

    /// <summary>
    /// One beside another of the same operands is the cure: of the two, the unmoved one is false for NaN.
    /// </summary>
    private static IEnumerable<string> Moved(string usual, string unmirrored)
    {
        Match[] comparisons = [.. Comparison.Matches(usual).Cast<Match>()];
        Match[] others = [.. Comparison.Matches(unmirrored).Cast<Match>()];
        Assert.Equal(comparisons.Length, others.Length);
        string? Part(Match[] matches, int index, string name) => matches.ElementAtOrDefault(index)?.Groups[name].Value;
        bool WasMoved(int index) => Part(comparisons, index, "test") != Part(others, index, "test");
        bool Cures(int neighbour, int index) =>
            Part(comparisons, neighbour, "operands") == Part(comparisons, index, "operands") && !WasMoved(neighbour);

        return Enumerable
            .Range(0, comparisons.Length)
            .Where(index => WasMoved(index) && !Cures(index - 1, index) && !Cures(index + 1, index))
            .Select(index => comparisons[index].Value);
    }

    private static Dictionary<string, string> CompileUnmirrored(Type[] kernels)
    {
        FieldInfo field = typeof(CompareValue).GetField("Swapped", BindingFlags.NonPublic | BindingFlags.Static)!;
        CompareKind[] table = ImmutableCollectionsMarshal.AsArray((ImmutableArray<CompareKind>)field.GetValue(null)!)!;
        CompareKind[] mirrored = [.. table];
        Enum.GetValues<CompareKind>().CopyTo(table, 0);
        try
        {
            return Ptx.Compile(kernels);
        }
        finally
        {
            mirrored.CopyTo(table, 0);
        }
    }

    /// <summary>Only its first comparison is at fault.</summary>
    internal struct ComparingKernel(Doubles values) : IDeviceKernel
    {
        public readonly void Run(DeviceTeam team, int item)
        {
            double x = team.Get(values, item);
            team.Set(values, 0, Lesser(710, x));
            team.Set(values, 1, Lesser(x, 2));
            team.Set(values, 2, Scalar.Min(3, x));
        }

        private static double Lesser(double a, double b) => a < b ? a : b;
    }
}
