namespace GpuSurv;

/// <summary>
/// How the coordinates of the information, a support's groups and then the parameters, fall into dense parts. Given the
/// effect that they share, the types are independent. So with many types each has a part of its own, which also holds
/// the parameters common to all, and <see cref="ScoreCovariance"/> holds what links them. With few types one part holds
/// everything.
/// </summary>
internal sealed class InformationParts
{
    // Products with the score covariance that stand in for one factorisation: two in each of some 25 conjugate gradient
    // steps.
    private const int ProductsPerSolve = 50;

    /// <param name="layout">The clusters.</param>
    /// <param name="support">The groups of jumps.</param>
    /// <param name="nodes">The nodes of the effect that the types share.</param>
    /// <param name="split">Whether each type has a part. By default, if that is cheaper.</param>
    public InformationParts(ClusterLayout layout, JumpSupport support, int nodes, bool? split = null)
    {
        EffectStructure structure = layout.Structure;
        int groups = support.Groups.Length,
            size = groups + structure.ParameterCount;
        double scores = layout.Pieces.Length + (double)layout.Clusters * structure.ParameterCount;
        IsSplit = split ?? (structure.Types.Length > 1 && Math.Pow(size, 3) / 6 > ProductsPerSolve * scores * nodes);
        int[] owners = IsSplit
            ? [.. support.Groups.Select(group => group.Baseline), .. Owners(structure)]
            : new int[size];
        ILookup<int, int> owned = Enumerable.Range(0, size).ToLookup(coordinate => owners[coordinate]);
        Common = [.. owned[-1]];
        Coordinates =
        [
            .. Enumerable
                .Range(0, IsSplit ? structure.Types.Length : 1)
                .Select(part => Common.Concat(owned[part]).ToArray()),
        ];
        Places = new int[size];
        foreach ((int place, int coordinate) in Coordinates.SelectMany(part => part.Index()))
            Places[coordinate] = place;

        // Each part is held as it is summed, by jumps and as a factor.
        Bytes =
            sizeof(double)
            * (3 * Coordinates.Sum(part => (long)part.Length * part.Length) + (IsSplit ? (long)scores * nodes : 0));
    }

    public bool IsSplit { get; }

    /// <summary>The coordinates that begin every part.</summary>
    public int[] Common { get; }

    /// <summary>For each part: the common coordinates, then its own in order.</summary>
    public int[][] Coordinates { get; }

    /// <summary>Each coordinate's place in a part that has it.</summary>
    public int[] Places { get; }

    /// <summary>About how much memory the information takes.</summary>
    public long Bytes { get; }

    public int PartOf(int type) => IsSplit ? type : 0;

    /// <summary>The type of each parameter; −1 if it belongs to all.</summary>
    private static int[] Owners(EffectStructure structure)
    {
        int[] owners =
        [
            .. structure.Columns.Select(_ => -1),
            .. structure.Loadings.Select(loading => structure.Nested ? loading.Block : -1),
        ];
        foreach (int covariate in Enumerable.Range(0, structure.Covariates.Length).Except(structure.Common))
        {
            for (int type = 0; type < structure.Types.Length; type++)
                owners[structure.CoefficientOf[type][covariate]] = type;
        }

        return owners;
    }
}
