namespace GpuSurv.Kernels;

/// <summary>
/// The coordinates of a random-effects model's information: the groups of jumps that a step may move, and then the
/// parameters.
/// </summary>
internal struct InformationCoordinates
{
    public required int Groups;
    public required int Count;

    /// <summary>The coordinate of the first loading. The shared one, if there is one, comes first.</summary>
    public required int FirstLoading;

    /// <summary>1 if there is a shared effect, and otherwise 0.</summary>
    public required int SharedEffects;

    /// <summary>For each slot, the last group of its baseline that has begun; −1 for none.</summary>
    public required Ints Reached;

    /// <summary>For each slot, how much of that group lies at or before it.</summary>
    public required Doubles Share;

    /// <summary>By group: 1 if it has the baseline of the one before it.</summary>
    public required Ints Continues;

    /// <summary>Each coordinate's place in the parts that have it.</summary>
    public required Ints Places;
}

/// <summary>The working memory of the members that sum an information matrix. Each has a row of both tables.</summary>
internal struct InformationScratch
{
    /// <summary>The rows that <see cref="ConditionalDerivatives{T, V}"/> works in. They come first.</summary>
    public const int NodeRows = 5 * EffectKernel.Dimensions + EffectKernel.Dimensions * EffectKernel.Dimensions + 2;

    public DoubleRows Values;
    public IntRows Indices;

    // Where the other arrays begin in a member's values.
    public required long BlockScores;
    public required long ClusterScores;
    public required long MassGradients;

    // And in its indices, where those of the block's scores come first.
    public required int ClusterIndex;
    public required int MassStarts;
    public required int MassCoordinates;
}
