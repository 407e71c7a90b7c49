namespace GpuSurv.Kernels;

/// <summary>
/// The limits of one descent. A pass, which is a sweep or a step of a search, reads the Hessian once.
/// </summary>
internal static class Descent
{
    /// <summary>An ill-conditioned model is then left unsolved, since any descent makes a valid step.</summary>
    public const int MostSweeps = 239;

    /// <summary>Sweeps that go on for so long are slow, and the non-zero coefficients have mostly settled.</summary>
    public const int SweepsPerSearch = 6;

    /// <summary>Conjugate gradients need a step for each in exact arithmetic, and more with rounding.</summary>
    public const int SearchStepsPerCoordinate = 2;

    // A coordinate's barriers and scalar arithmetic take about as long as this many cells of its row.
    private const int CostPerCoordinate = 128;

    public static long MostPasses(int size) =>
        MostSweeps + (long)MostSweeps / SweepsPerSearch * SearchStepsPerCoordinate * size;

    /// <summary>In rough multiply-adds.</summary>
    public static long PassCost(int size) => (long)size * (size + CostPerCoordinate);
}

/// <summary>
/// How far a descent has come. It is saved between launches, so their lengths do not change the result.
/// </summary>
internal struct DescentProgress<S>
    where S : struct, ILanes<S>, IScalar<S>
{
    /// <summary>Zero once a sweep has moved little enough.</summary>
    public int SweepsLeft;

    /// <summary>Left of the search under way; zero for none.</summary>
    public int SearchSteps;

    /// <summary>The squared norm of that search's last residual.</summary>
    public S SearchNorm;

    /// <summary>Without the ridge.</summary>
    public S PenaltyChange;

    /// <summary>Left of this launch's allowance.</summary>
    public int Passes;

    [MethodImpl(AggressiveInlining)]
    public void Restore<T, V>(T team, Doubles saved)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        SweepsLeft = (int)team.Get(saved, 0);
        SearchSteps = (int)team.Get(saved, 1);
        SearchNorm = team.Get(saved, 2);
        PenaltyChange = team.Get(saved, 3);
    }

    [MethodImpl(AggressiveInlining)]
    public readonly void Save<T, V>(T team, Doubles saved)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        team.Set(saved, 0, SweepsLeft);
        team.Set(saved, 1, SearchSteps);
        team.Set(saved, 2, SearchNorm.Value);
        team.Set(saved, 3, PenaltyChange.Value);
    }
}
