namespace GpuSurv.Tests;

/// <summary>Compares two variables, then a variable with a constant on each side.</summary>
internal struct ScalarKernel<TScalar> : IDeviceKernel
    where TScalar : unmanaged, ILanes<TScalar>, IScalar<TScalar>
{
    public const int Results = 3 * ResultsOfAPair;
    private const int ResultsOfAPair = 5;

    public Doubles First;
    public Doubles Second;
    public DoubleRows Output;
    public int Count;

    public readonly void Run(DeviceTeam team, int item)
    {
        for (int pair = team.Member; pair < Count; pair += team.Members)
        {
            TScalar a = team.Get(First, pair);
            Compare(team, a, team.Get(Second, pair), Output[pair]);
            Compare(team, a, 1, Output[pair] + ResultsOfAPair);
            Compare(team, 1, a, Output[pair] + 2 * ResultsOfAPair);
        }
    }

    private static void Compare(DeviceTeam team, TScalar a, TScalar b, Doubles results)
    {
        team.Set(results, 0, a < b ? 5.0 : 7.0);
        team.Set(results, 1, a > b ? 5.0 : 7.0);
        team.Set(results, 2, TScalar.AreEqual(a, b) ? 5.0 : 7.0);
        team.Set(results, 3, Scalar.Max(a, b).Value);
        team.Set(results, 4, Scalar.Min(a, b).Value);
    }
}

/// <summary>
/// Marks the branches that a pair of doubles takes. C# compiles most of them as a jump on the opposite condition.
/// </summary>
internal struct BranchKernel : IKernel
{
    public const int Results = 9;

    public Doubles First;
    public Doubles Second;
    public DoubleRows Output;

    public readonly void Run<T, TLanes>(T team, int item)
        where T : struct, ITeam<TLanes>
        where TLanes : struct, ILanes<TLanes>
    {
        if (team.Member != 0)
            return;
        double a = team.Get(First, item);
        double b = team.Get(Second, item);
        Doubles taken = Output[item];
        if (a < b)
            team.Set(taken, 0, 1);
        if (a <= b)
            team.Set(taken, 1, 1);
        if (a > 1)
            team.Set(taken, 2, 1);
        if (a >= 1)
            team.Set(taken, 3, 1);
        if (a == b)
            team.Set(taken, 4, 1);
        if (a != b)
            team.Set(taken, 5, 1);
        if (!(a < b))
            team.Set(taken, 6, 1);
        team.Set(taken, 7, a > 0 ? 1 / a : 0);
        team.Set(taken, 8, a >= 0 && b <= 0 ? 5.0 : 7.0);
    }
}
