namespace GpuSurv.Kernels;

/// <summary>The stretches of time over which a subject's baseline hazard is summed.</summary>
internal static class Stretch
{
    /// <summary>From entry to the left end.</summary>
    public const int Survived = 0;

    /// <summary>
    /// From the left end to the right. For an exact time it stands for the hazard there; with no event it is empty.
    /// </summary>
    public const int Event = 1;

    /// <summary>From entry to the time of right truncation; empty where there is none.</summary>
    public const int Window = 2;
}

/// <summary>What is known of a subject's event.</summary>
internal static class Observation
{
    public const double Censored = 0;
    public const double Interval = 1;
    public const double Exact = 2;
}

/// <summary>
/// A baseline hazard: its sum over each <see cref="Stretch"/> of each row, with derivatives by its parameters.
/// </summary>
internal interface IHazard
{
    /// <summary>Whether a second derivative by two different parameters can be non-zero.</summary>
    bool MixesParameters { get; }

    /// <summary>
    /// How many numbers <see cref="Stage"/> keeps after the constants, for each stretch of each row of a chunk.
    /// </summary>
    int StagedPerRow { get; }

    /// <summary>
    /// Works out one parameter's share of the constants that the other methods take: places k and count + k.
    /// </summary>
    /// <remarks>The last argument is 1 for a fit that holds out a fold, and otherwise 0.</remarks>
    void Prepare<T, V>(T team, Doubles parameters, Doubles constants, int k, double inFold)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;

    /// <summary>
    /// Works out once whatever is costly about a stretch of a row, before its value and derivatives are asked for.
    /// </summary>
    void Stage<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;

    /// <summary>
    /// The first parameter that has a part in a stretch of the chunk that holds this row, and the one after the last.
    /// </summary>
    int Involved<T, V>(T team, int stretch, int row, out int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;

    /// <summary>The hazard's sum over a stretch of a row.</summary>
    V Value<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;

    /// <summary>Its derivative by parameter k.</summary>
    V First<T, V>(T team, Doubles constants, int stretch, int row, int k)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;

    /// <summary>Its derivative by parameters k and l, for l ≤ k.</summary>
    V Second<T, V>(T team, Doubles constants, int stretch, int row, int k, int l)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;
}
