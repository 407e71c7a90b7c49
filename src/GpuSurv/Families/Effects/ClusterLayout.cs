using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The part of an episode over which no covariate changes. Its stretches hold the jumps in the slots (From, Middle] and
/// (Middle, To].
/// </summary>
internal readonly record struct Piece(int Row, int From, int Middle, int To);

/// <summary>
/// Clusters in flat arrays, each level a range of the next: cluster, block, episode, strand, piece. A strand is a run
/// of pieces over which the covariates with random slopes stay the same, so that one exponential at each node serves
/// them all.
/// </summary>
internal sealed class ClusterLayout
{
    private readonly double[] standardised,
        design;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ClusterLayout(
        EffectStructure structure,
        ClusterSample sample,
        CovariatePaths paths,
        SlotGrid grid,
        EffectBasis? basis = null
    )
    {
        (Structure, Weights, Grid, standardised) = (structure, sample.Weights, grid, structure.Standardise(paths));
        design = basis?.Design(standardised) ?? standardised;
        Sensitivity = basis?.Sensitivity ?? Array.ConvertAll(structure.Columns, column => column.Sensitivity);
        List<int> episodeStarts = [],
            strandStarts = [],
            pieceStarts = [];
        List<Episode> episodes = [];
        List<Piece> pieces = [];
        List<(int Row, double From, double To)> parts = [];
        foreach (Episode[] cluster in sample.Clusters)
        {
            for (int block = 0; block < structure.Blocks; block++)
            {
                episodeStarts.Add(episodes.Count);
                foreach (Episode episode in cluster)
                {
                    if (structure.Nested && episode.Type != block)
                        continue;
                    episodes.Add(episode);
                    strandStarts.Add(pieceStarts.Count);
                    paths.Overlap(episode.Path, episode.Start, episode.End, parts);
                    int first = pieces.Count;
                    foreach ((int row, double from, double to) in parts)
                    {
                        if (pieces.Count == first || !SameSlopes(pieces[^1].Row, row))
                            pieceStarts.Add(pieces.Count);
                        int type = episode.Type;
                        pieces.Add(
                            new(
                                row,
                                grid.SlotOf(type, from),
                                grid.SlotOf(type, Math.Clamp(episode.Middle, from, to)),
                                grid.SlotOf(type, to)
                            )
                        );
                    }
                }
            }
        }

        (Episodes, Pieces) = ([.. episodes], [.. pieces]);
        (EpisodeStarts, StrandStarts, PieceStarts) = (
            [.. episodeStarts, episodes.Count],
            [.. strandStarts, pieceStarts.Count],
            [.. pieceStarts, pieces.Count]
        );
    }

    public EffectStructure Structure { get; }

    public SlotGrid Grid { get; }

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

    /// <summary>What the coefficients multiply in a row.</summary>
    public ReadOnlySpan<double> Row(int row) =>
        design.AsSpan(row * Structure.Covariates.Length, Structure.Covariates.Length);

    /// <summary>What a strand's random intercept or slope multiplies.</summary>
    public double Term(int strand, int term) =>
        term == 0 ? 1 : Standardised(Pieces[PieceStarts[strand]].Row, Structure.Slopes[term - 1]);

    /// <summary>An episode's pieces.</summary>
    public ReadOnlySpan<Piece> PiecesOf(int episode) =>
        Pieces.AsSpan(PieceStarts[StrandStarts[episode]]..PieceStarts[StrandStarts[episode + 1]]);

    /// <summary>The rows of <see cref="EffectKernel.Table"/> before a block's.</summary>
    public long TableRow(int block) =>
        EffectKernel.RowsBefore(block, EpisodeStarts[block], StrandStarts[EpisodeStarts[block]]);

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
