namespace GpuSurv.Kernels;

/// <summary>The inverse of the log odds, accurate in both tails.</summary>
internal static class Logistic
{
    /// <summary>
    /// The chance with log odds η, and its complement. Also gives e^−|η|, from which their logarithms follow.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static V Chance<V>(V eta, out V complement, out V small)
        where V : struct, ILanes<V>
    {
        V odds = Elementary.Exp(-V.Abs(eta));
        V larger = 1 / (odds + 1);
        V smaller = odds * larger;
        small = odds;
        complement = V.IfLess(eta, 0, larger, smaller);
        return V.IfLess(eta, 0, smaller, larger);
    }

    [MethodImpl(AggressiveInlining)]
    public static double Chance(double eta, out double complement)
    {
        One chance = Chance<One>(eta, out One rest, out _);
        complement = rest.Value;
        return chance.Value;
    }
}
