namespace GpuSurv;

/// <summary>How a screen allowed for relatives.</summary>
public sealed record RelativesSummary
{
    /// <summary>The related pairs among the analysed subjects.</summary>
    public required int Pairs { get; init; }

    /// <summary>The analysed subjects who are in such a pair.</summary>
    public required int Subjects { get; init; }

    /// <summary>Those of the pairs who are identical twins, or two samples of one person.</summary>
    public required int IdenticalPairs { get; init; }

    /// <summary>The pairs that were left out because one of the two, or both, are not analysed.</summary>
    public required int UnmatchedPairs { get; init; }

    /// <summary>The pairs that were left out because their kinship is under 0.0221.</summary>
    public required long DistantPairs { get; init; }

    /// <summary>
    /// What a common marker's variance was multiplied by. A rare marker has a factor of its own, from how its carriers
    /// are related.
    /// </summary>
    public required double VarianceFactor { get; init; }
}
