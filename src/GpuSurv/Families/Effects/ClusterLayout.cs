using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The part of an episode over which no covariate changes. Its stretches hold the jumps in the slots (From, Middle] and
/// (Middle, To].
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Piece(int Row, int From, int Middle, int To);

/// <summary>
/// Clusters in flat arrays, each level a range of the next.
/// <list type="number">
/// <item>A cluster is independent of all others.</item>
/// <item>A block is the episodes that have one vector of random effects: all of a cluster's, or one type's.</item>
/// <item>An <see cref="Episode"/> is one factor of the likelihood.</item>
/// <item>A strand is a run of pieces over which the covariates with random slopes stay the same, so that one
/// exponential at each node serves them all.</item>
/// <item>A <see cref="Piece"/> has one row of covariates.</item>
/// </list>
/// </summary>
internal sealed class ClusterLayout
{
    private readonly double[] standardised;
    private readonly double[] design;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ClusterLayout(
        EffectStructure structure,
        ClusterSample sample,
        CovariatePaths paths,
        SlotGrid grid,
        EffectBasis? basis = null
    )
    {
        Structure = structure;
        Weights = sample.Weights;
        Grid = grid;
        LinkedStrata = new(sample);
        standardised = structure.Standardise(paths);
        design = basis?.Design(standardised) ?? standardised;
        Sensitivity = basis?.Sensitivity ?? Array.ConvertAll(structure.Columns, column => column.Sensitivity);
        (Episodes, EpisodeStarts) = ByBlock(sample.Clusters);

        StrandStarts = new int[Episodes.Length + 1];
        List<int> pieceStarts = [];
        List<Piece> pieces = [];
        List<Segment> parts = [];
        for (int at = 0; at < Episodes.Length; at++)
        {
            Episode episode = Episodes[at];
            paths.Overlap(episode.Path, episode.Start, episode.End, parts);
            for (int part = 0; part < parts.Count; part++)
            {
                if (part == 0 || !SameSlopes(parts[part - 1].Row, parts[part].Row))
                    pieceStarts.Add(pieces.Count);
                pieces.Add(PieceOf(episode, parts[part]));
            }

            StrandStarts[at + 1] = pieceStarts.Count;
        }

        Pieces = [.. pieces];
        PieceStarts = [.. pieceStarts, pieces.Count];
    }

    public EffectStructure Structure { get; }

    public SlotGrid Grid { get; }

    public LinkedStrata LinkedStrata { get; }

    /// <summary>For each cluster.</summary>
    public double[] Weights { get; }

    /// <summary>As <see cref="EffectBasis.Sensitivity"/>.</summary>
    public double[] Sensitivity { get; }

    public Episode[] Episodes { get; }

    public Piece[] Pieces { get; }

    /// <summary>For each block of each cluster, and one past the end.</summary>
    public int[] EpisodeStarts { get; }

    /// <summary>For each episode, and one past the end.</summary>
    public int[] StrandStarts { get; }

    /// <summary>For each strand, and one past the end.</summary>
    public int[] PieceStarts { get; }

    public int Clusters => Weights.Length;

    public int Strands => PieceStarts.Length - 1;

    /// <summary>Where a cluster's episodes begin, and those of the cluster before it end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int FirstEpisode(int cluster) => EpisodeStarts[cluster * Structure.Blocks];

    /// <summary>What the coefficients multiply in a row.</summary>
    public ReadOnlySpan<double> Row(int row) =>
        design.AsSpan(row * Structure.Covariates.Length, Structure.Covariates.Length);

    /// <summary>What a strand's random intercept or slope multiplies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Term(int strand, int term) =>
        term == 0 ? 1 : Standardised(Pieces[PieceStarts[strand]].Row, Structure.Slopes[term - 1]);

    /// <summary>An episode's pieces.</summary>
    public ReadOnlySpan<Piece> PiecesOf(int episode) =>
        Pieces.AsSpan(PieceStarts[StrandStarts[episode]]..PieceStarts[StrandStarts[episode + 1]]);

    /// <summary>The rows of a <see cref="NodeTable"/> before a block's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long TableRow(int block) =>
        NodeTable.RowsBefore(block, EpisodeStarts[block], StrandStarts[EpisodeStarts[block]]);

    /// <summary>How many pieces some episodes have.</summary>
    public int PiecesBetween(int firstEpisode, int endEpisode) =>
        PieceStarts[StrandStarts[endEpisode]] - PieceStarts[StrandStarts[firstEpisode]];

    /// <summary>A back end's copy, with room for what depends on the point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ClusterTables Upload(Workspace workspace)
    {
        int terms = Structure.Terms;
        double[] strandTerms = new double[Strands * terms];
        for (int place = 0; place < strandTerms.Length; place++)
            strandTerms[place] = Term(place / terms, place % terms);
        return new()
        {
            Blocks = Structure.Blocks,
            Terms = terms,
            Covariates = Structure.Covariates.Length,
            EpisodeStarts = workspace.Copy(EpisodeStarts),
            StrandStarts = workspace.Copy(StrandStarts),
            PieceStarts = workspace.Copy(PieceStarts),
            Pieces = workspace.Copy(MemoryMarshal.Cast<Piece, int>(Pieces)),
            Types = workspace.Copy(Array.ConvertAll(Episodes, episode => episode.Type)),
            Coefficients = workspace.Copy([.. Structure.CoefficientOf.SelectMany(ofType => ofType)]),
            Design = workspace.Copy(design),
            StrandTerms = workspace.Copy(strandTerms),
            Cumulative = workspace.NewDoubles(Grid.Slots),
            Risks = workspace.NewDoubles(Pieces.Length),
            Strands = workspace.NewDoubles((long)Strands * EffectKernel.StrandSize),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (Episode[] Episodes, int[] Starts) ByBlock(Episode[][] clusters)
    {
        List<Episode> episodes = [];
        List<int> starts = [0];
        foreach (Episode[] cluster in clusters)
        {
            for (int block = 0; block < Structure.Blocks; block++)
            {
                foreach (Episode episode in cluster)
                {
                    if (Structure.BlockOf(episode.Type) == block)
                        episodes.Add(episode);
                }

                starts.Add(episodes.Count);
            }
        }

        return ([.. episodes], [.. starts]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Piece PieceOf(Episode episode, Segment part)
    {
        int baseline = Grid.Index.Of(episode);
        int from = Grid.SlotOf(baseline, part.From);
        int middle = Grid.SlotOf(baseline, Math.Clamp(episode.Middle, part.From, part.To));
        return new(part.Row, from, middle, Grid.SlotOf(baseline, part.To));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Standardised(int row, int covariate) => standardised[row * Structure.Covariates.Length + covariate];

    private bool SameSlopes(int row, int other)
    {
        foreach (int slope in Structure.Slopes)
        {
            if (Standardised(row, slope) != Standardised(other, slope))
                return false;
        }

        return true;
    }
}
