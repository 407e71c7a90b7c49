namespace GpuSurv.IO;

/// <summary>Which markers of some files are wanted. Those that are not are never decoded.</summary>
public sealed record MarkerSubset
{
    /// <summary>
    /// Chromosomes, or stretches such as <c>6:25000000-35000000</c> with both ends. Each must hold a marker. By
    /// default, the whole genome.
    /// </summary>
    public IReadOnlyList<string> Regions { get; init; } = [];

    /// <summary>The ids of the wanted markers within the regions. By default, all.</summary>
    public IEnumerable<string>? Ids { get; init; }

    /// <summary>
    /// <c>GRCh37</c> or <c>GRCh38</c>: markers on X that lie in that assembly's pseudo-autosomal regions are counted
    /// with two copies in males. By default only those on XY, PAR1 and PAR2 are.
    /// </summary>
    public string? SplitPar { get; init; }

    /// <summary>What messages call <see cref="Ids"/>.</summary>
    internal string IdsName { get; init; } = "The list of ids";
}
