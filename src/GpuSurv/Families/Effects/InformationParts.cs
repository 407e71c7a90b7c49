using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// How the coordinates of the information, a support's groups and then the parameters, fall into dense parts. A part
/// has coordinates of its own, and a border of parameters that other parts have too. There are two ways.
/// <list type="bullet"> <item>Whole: a part for each set of <see cref="LinkedStrata"/>. Their sum is the
/// information.</item> <item>Split: a part for each baseline. Given the effects that they share, the baselines'
/// episodes are independent, so only the covariance of the score links the parts, and <see cref="ScoreCovariance"/>
/// holds that. This is cheaper with many types, or with many strata that clusters cross.</item> </list>
/// </summary>
internal sealed class InformationParts
{
    // Products with the score covariance that stand in for one factorisation: two in each of some 25 conjugate gradient
    // steps.
    private const int ProductsPerSolve = 50;

    // A part is held as it is summed, by jumps and as a factor.
    private const int CopiesOfPart = 3;

    private const int AllTypes = -1;

    private readonly ClusterLayout layout;
    private readonly BaselineIndex baselines;

    /// <param name="layout">The clusters.</param>
    /// <param name="support">The groups of jumps.</param>
    /// <param name="nodes">The nodes of the effects that link a cluster's baselines.</param>
    /// <param name="split">Whether each baseline has a part. By default, if that is cheaper.</param>
    public InformationParts(ClusterLayout layout, JumpSupport support, int nodes, bool? split = null)
    {
        this.layout = layout;
        baselines = layout.Grid.Index;
        int groups = support.Groups.Length;
        int[] parameters = [.. Enumerable.Range(groups, layout.Structure.ParameterCount)];
        double scores = nodes * (layout.Pieces.Length + (double)layout.Clusters * parameters.Length);
        bool canSplit = baselines.Count > layout.LinkedStrata.Count;
        IsSplit = split ?? (canSplit && CostOfWholeParts(support) > ProductsPerSolve * scores);

        ILookup<int, int> groupsOf = Enumerable.Range(0, groups).ToLookup(g => PartOf(support.Groups[g].Baseline));
        Parts = IsSplit ? SplitParts(groupsOf, parameters) : WholeParts(groupsOf, parameters);
        Border = [.. Parts.SelectMany(part => part.Border).Distinct()];
        Places = new int[groups + parameters.Length];
        foreach ((int place, int coordinate) in Parts.SelectMany(part => part.Coordinates.Index()))
            Places[coordinate] = place;

        long cells = Parts.Sum(part => (long)part.Coordinates.Length * part.Coordinates.Length);
        Bytes = sizeof(double) * (CopiesOfPart * cells + (IsSplit ? (long)scores : 0));
    }

    public bool IsSplit { get; }

    public bool HasStrata => baselines.Strata > 1;

    public InformationPart[] Parts { get; }

    /// <summary>The coordinates of all borders. Those of any one part stand in the same order here.</summary>
    public int[] Border { get; }

    /// <summary>Each coordinate's place, which is the same in every part that has it.</summary>
    public int[] Places { get; }

    /// <summary>About how much memory the information takes.</summary>
    public long Bytes { get; }

    public int PartOf(int baseline) => IsSplit ? baseline : SetOf(baseline);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SetOf(int baseline) => layout.LinkedStrata.SetOf[baselines.StratumOf(baseline)];

    /// <summary>The multiply-adds of their Cholesky factors.</summary>
    private double CostOfWholeParts(JumpSupport support) =>
        support
            .Groups.CountBy(group => SetOf(group.Baseline))
            .Sum(set => Math.Pow(set.Value + layout.Structure.ParameterCount, 3) / 6);

    private InformationPart[] WholeParts(ILookup<int, int> groupsOf, int[] parameters)
    {
        int sets = layout.LinkedStrata.Count;
        if (sets == 1)
            return [new([], [.. groupsOf[0], .. parameters])];
        return [.. Enumerable.Range(0, sets).Select(set => new InformationPart(parameters, [.. groupsOf[set]]))];
    }

    /// <summary>
    /// A type's parameters belong to its one baseline, or else to the border of each of its baselines.
    /// </summary>
    private InformationPart[] SplitParts(ILookup<int, int> groupsOf, int[] parameters)
    {
        ILookup<int, int> parametersOf = TypesOfParameters().Zip(parameters).ToLookup(p => p.First, p => p.Second);
        InformationPart Part(int baseline)
        {
            IEnumerable<int> ofType = parametersOf[baselines.TypeOf(baseline)];
            return HasStrata
                ? new([.. parametersOf[AllTypes], .. ofType], [.. groupsOf[baseline]])
                : new([.. parametersOf[AllTypes]], [.. groupsOf[baseline], .. ofType]);
        }

        return [.. Enumerable.Range(0, baselines.Count).Select(Part)];
    }

    private int[] TypesOfParameters()
    {
        EffectStructure structure = layout.Structure;
        int TypeOf(Loading loading) => structure.Nested && !loading.IsShared ? loading.Block : AllTypes;
        int[] types = [.. structure.Columns.Select(_ => AllTypes), .. structure.Loadings.Select(TypeOf)];
        foreach (int covariate in Enumerable.Range(0, structure.Covariates.Length).Except(structure.Common))
        {
            for (int type = 0; type < structure.Types.Length; type++)
                types[structure.CoefficientOf[type][covariate]] = type;
        }

        return types;
    }
}

/// <summary>The coordinates of one dense matrix: those that other parts have too, and then its own.</summary>
internal sealed record InformationPart(int[] Border, int[] Own)
{
    public int[] Coordinates { get; } = [.. Border, .. Own];
}
