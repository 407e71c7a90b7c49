namespace GpuSurv.Kernels;

/// <summary>
/// The Cholesky factor L of a small matrix, worked by one member of a team. A row that is left out has a zero on the
/// diagonal, and its unknown is zero.
/// </summary>
internal static class SmallCholesky
{
    /// <summary>Writes row k of the factor, given those before it. Returns the row's pivot.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double AddRow<T, V>(T team, DoubleRows factor, int k, Doubles row, double ridge, double leastPivot)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int l = 0; l < k; l++)
            team.Set(factor[k], l, team.Get(row, l));
        SolveLower<T, V>(team, factor, k, factor[k]);
        double pivot = team.Get(row, k) + ridge;
        for (int l = 0; l < k; l++)
            pivot -= team.Get(factor[k], l) * team.Get(factor[k], l);
        team.Set(factor[k], k, pivot > leastPivot ? Math.Sqrt(pivot) : 0);
        return pivot;
    }

    /// <summary>Replaces x by L⁻¹x.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void SolveLower<T, V>(T team, DoubleRows factor, int size, Doubles x)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int k = 0; k < size; k++)
        {
            double rest = team.Get(x, k);
            for (int l = 0; l < k; l++)
                rest -= team.Get(factor[k], l) * team.Get(x, l);
            double diagonal = team.Get(factor[k], k);
            team.Set(x, k, diagonal == 0 ? 0 : rest / diagonal);
        }
    }

    /// <summary>Replaces x by L′⁻¹x.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void SolveUpper<T, V>(T team, DoubleRows factor, int size, Doubles x)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int k = size - 1; k >= 0; k--)
        {
            double rest = team.Get(x, k);
            for (int l = k + 1; l < size; l++)
                rest -= team.Get(factor[l], k) * team.Get(x, l);
            double diagonal = team.Get(factor[k], k);
            team.Set(x, k, diagonal == 0 ? 0 : rest / diagonal);
        }
    }
}
