using System.Runtime.CompilerServices;

namespace GpuSurv.Tests;

/// <summary>How near to the truth a result must be. Infinities and NaN must always be right.</summary>
internal enum Accuracy
{
    /// <summary>To the bit, with the sign of a zero.</summary>
    Exact,

    /// <summary>The same, but for that sign. ILGPU leaves a constant zero out of a sum, so −0 + 0 stays −0.</summary>
    EitherZero,

    /// <summary>To rounding, in proportion to its size.</summary>
    Relative,

    /// <summary>As relative, in doubles. A card's logarithm of a float near 1 has an absolute error.</summary>
    Logarithm,
}

internal interface IResults<TLanes>
{
    void Add(TLanes value, Accuracy accuracy = Accuracy.Exact, [CallerLineNumber] int line = 0);
}

/// <summary>
/// Every operation on lanes. Constants stand on either side, because compilers rewrite operations with a constant.
/// </summary>
internal static class LaneOperations
{
    public static void Apply<TLanes, TResults>(TLanes a, TLanes b, ref TResults results)
        where TLanes : struct, ILanes<TLanes>
        where TResults : struct, IResults<TLanes>
    {
        Arithmetic(a, b, ref results);
        WithConstants(a, ref results);
        Choices(a, b, ref results);
        Choices(a, 0, ref results);
        Choices(0, a, ref results);
        Choices(a, 710, ref results);
        Choices(710, a, ref results);
        Functions(a, ref results);
    }

    private static void Arithmetic<TLanes, TResults>(TLanes a, TLanes b, ref TResults results)
        where TLanes : struct, ILanes<TLanes>
        where TResults : struct, IResults<TLanes>
    {
        results.Add(a + b);
        results.Add(a - b);
        results.Add(a * b);
        results.Add(a / b);
        results.Add(-a);
        results.Add(TLanes.Abs(a));
        results.Add(TLanes.Sqrt(a));
        results.Add(TLanes.MultiplyAdd(a, b, 0.3), Accuracy.Relative);
    }

    private static void WithConstants<TLanes, TResults>(TLanes a, ref TResults results)
        where TLanes : struct, ILanes<TLanes>
        where TResults : struct, IResults<TLanes>
    {
        results.Add(a + 0, Accuracy.EitherZero);
        results.Add(0 + a, Accuracy.EitherZero);
        results.Add(a - 0);
        results.Add(0 - a, Accuracy.EitherZero);
        results.Add(a * 0);
        results.Add(0 * a);
        results.Add(a * 1);
        results.Add(2 * a);
        results.Add(a / 0);
        results.Add(0 / a);
        results.Add(1 / a);
        results.Add(a / 2);
        results.Add(a / 3, Accuracy.Relative);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Choices<TLanes, TResults>(TLanes a, TLanes b, ref TResults results)
        where TLanes : struct, ILanes<TLanes>
        where TResults : struct, IResults<TLanes>
    {
        results.Add(TLanes.IfLess(a, b, 5, 7));
        results.Add(TLanes.IfEqual(a, b, 5, 7));
        results.Add(Elementary.Max(a, b));
        results.Add(Elementary.Min(a, b));
        results.Add(Elementary.Weigh(a, b));
    }

    private static void Functions<TLanes, TResults>(TLanes a, ref TResults results)
        where TLanes : struct, ILanes<TLanes>
        where TResults : struct, IResults<TLanes>
    {
        results.Add(TLanes.Exp(a), Accuracy.Relative);
        results.Add(TLanes.Expm1(a, out TLanes exp), Accuracy.Relative);
        results.Add(exp, Accuracy.Relative);
        results.Add(TLanes.Log(a), Accuracy.Logarithm);
        results.Add(TLanes.Log1p(a), Accuracy.Relative);
    }
}

/// <summary>Applies the operations to pairs of numbers. Each operation fills a row.</summary>
internal struct LaneOperationsKernel : IFloatKernel
{
    public Doubles First;
    public Doubles Second;
    public DoubleRows Output;
    public int Count;

    public readonly void Run<T, TLanes>(T team, int item)
        where T : struct, ITeam<TLanes>
        where TLanes : struct, ILanes<TLanes>
    {
        for (int i = team.Member; i < Count; i += team.Lanes)
        {
            var results = new Stored<T, TLanes>(team, Output, i);
            LaneOperations.Apply(team.Load(First, i), team.Load(Second, i), ref results);
        }
    }

    private struct Stored<T, TLanes>(T team, DoubleRows output, int index) : IResults<TLanes>
        where T : struct, ITeam<TLanes>
        where TLanes : struct, ILanes<TLanes>
    {
        private int row;

        public void Add(TLanes value, Accuracy accuracy, int line) => team.Store(output[row++], index, value);
    }
}
