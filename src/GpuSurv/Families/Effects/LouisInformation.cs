using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv;

/// <summary>
/// The score and the observed information over the groups of a support, then the parameters. The Hessian is the
/// posterior mean of the conditional one plus the posterior covariance of the conditional score (Louis 1982). It is
/// summed by the baselines' values, of which an episode touches only a few, and turned into jumps at the end.
/// </summary>
internal sealed unsafe class LouisInformation : IPosteriorReader
{
    private const int Terms = EffectKernel.Dimensions;

    // Scratch rows. By term and stretch: the masses' derivatives, and those times the episode's second derivatives.
    // By term: the block's score. By two terms: its second derivative. All lack the normal variable that a loading
    // multiplies.
    private const int Masses = 0,
        Curvatures = 2 * Terms,
        Scores = 4 * Terms,
        Seconds = 5 * Terms,
        Spare = Seconds + Terms * Terms,
        Rows = Spare + 2;

    private readonly Integrator integrator;
    private readonly ClusterLayout layout;
    private readonly EffectStructure structure;
    private readonly JumpSupport support;
    private readonly int width,
        groups;
    private readonly InformationParts parts;
    private readonly HalfMatrix[] halves;
    private readonly ScoreCovariance? between;
    private readonly int[] places;
    private readonly NodeRows rows;
    private readonly ScoreTable inner,
        outer;
    private readonly (int Coordinate, int Term, int Variable)[][] loadings;
    private readonly double[] gradient,
        scratch,
        sharedWeights;

    // The derivatives of an episode's masses: a sparse vector for each stretch of each strand.
    private readonly List<(int Coordinate, double Slope)> entries = [];
    private readonly List<int> entryStarts = [];

    // The part of the type that is being read.
    private HalfMatrix half;

    private LouisInformation(Integrator integrator, JumpSupport support, bool? split)
    {
        (this.integrator, this.support, layout, structure) = (
            integrator,
            support,
            integrator.Layout,
            integrator.Layout.Structure
        );
        (groups, width) = (support.Groups.Length, integrator.Width);
        int size = groups + structure.ParameterCount;
        parts = new InformationParts(layout, support, structure.Nested ? integrator.SharedNodes : width, split);
        MemoryBudget.Require(
            parts.Bytes,
            $"The information of {size:N0} jumps and parameters",
            "Round the visit times, or use fewer covariates."
        );
        halves = Array.ConvertAll(parts.Coordinates, coordinates => new HalfMatrix(coordinates, parts.Places));
        (half, places, between) = (halves[0], parts.Places, parts.IsSplit ? new() : null);
        (rows, inner, outer) = (new(width), new(size, width), new(size, Doubles.Pad(integrator.SharedNodes)));
        (gradient, sharedWeights) = (new double[size], new double[Doubles.Pad(integrator.SharedNodes)]);
        scratch = GC.AllocateArray<double>(Rows * width, pinned: true);
        loadings =
        [
            .. Enumerable
                .Range(0, structure.Blocks)
                .Select(block =>
                    structure
                        .Loadings.Index()
                        .Where(l => l.Item.Block == block || l.Item.Block < 0)
                        .Select(l => (groups + structure.Columns.Length + l.Index, l.Item.Term, l.Item.Variable))
                        .ToArray()
                ),
        ];
    }

    /// <summary>
    /// At the point that the integrator was last set to. <paramref name="split"/> is as for
    /// <see cref="InformationParts"/>.
    /// </summary>
    public static EffectInformation At(Integrator integrator, JumpSupport support, bool? split = null)
    {
        var sums = new LouisInformation(integrator, support, split);
        integrator.Integrate(adapt: false, sums);
        for (int group = sums.groups - 1; group > 0; group--)
            sums.gradient[group - 1] += support.Continues(group) ? sums.gradient[group] : 0;
        return new(
            support,
            sums.gradient,
            sums.parts,
            Array.ConvertAll(sums.halves, half => half.InformationByJumps(support)),
            sums.between
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int block, Span<double> table, ReadOnlySpan<double> shared)
    {
        var own = loadings[block % structure.Blocks];
        half = halves[parts.PartOf(block % structure.Blocks)];
        fixed (double* weights = table)
        {
            scratch.AsSpan(Scores * width, (Spare - Scores) * width).Clear();
            double* next = weights + EffectKernel.BlockRows * width;
            for (int episode = layout.EpisodeStarts[block]; episode < layout.EpisodeStarts[block + 1]; episode++)
            {
                int first = layout.StrandStarts[episode],
                    strands = layout.StrandStarts[episode + 1] - first;
                half = halves[parts.PartOf(layout.Episodes[episode].Type)];
                Differentiate(episode, weights, next);
                AmongMasses(strands, weights, next);
                WithLoadings(first, strands, weights, next, own);
                next += (EffectKernel.EpisodeRows + strands) * width;
            }

            foreach ((int coordinate, int term, int variable) in own)
            {
                rows.Multiply(inner.Row(coordinate), Scratch(Scores + term), weights + (1 + variable) * width);
                rows.Multiply(Scratch(Spare), weights, weights + (1 + variable) * width);
                foreach (var other in own)
                    half.Row(coordinate)[places[other.Coordinate]] +=
                        rows.Dot(
                            Scratch(Spare),
                            Scratch(Seconds + term * Terms + other.Term),
                            weights + (1 + other.Variable) * width
                        ) / 2;
            }

            AddCovariance(weights, shared, block % structure.Blocks == structure.Blocks - 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Scratch(int row) => (double*)Unsafe.AsPointer(ref scratch[row * width]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<(int Coordinate, double Slope)> Entries(int part) =>
        CollectionsMarshal.AsSpan(entries)[entryStarts[part]..entryStarts[part + 1]];

    /// <summary>
    /// Lists the masses' first derivatives, adds their share of the conditional score, and adds the terms of their
    /// second derivatives.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Differentiate(int episode, double* weights, double* slopes)
    {
        int[] coefficients = structure.CoefficientOf[layout.Episodes[episode].Type];
        int first = layout.StrandStarts[episode],
            stretches = 2 * (layout.StrandStarts[episode + 1] - first);
        double* score = Scratch(Spare);
        entries.Clear();
        entryStarts.Clear();
        entryStarts.Add(0);
        for (int part = 0; part < stretches; part++)
        {
            int strand = first + part / 2,
                stretch = part % 2,
                start = entries.Count;
            double mean = 0;
            for (int at = layout.PieceStarts[strand]; at < layout.PieceStarts[strand + 1]; at++)
            {
                Piece piece = layout.Pieces[at];
                (int from, int to) = stretch == 0 ? (piece.From, piece.Middle) : (piece.Middle, piece.To);
                if (support.Reached[from] == support.Reached[to] && support.Share[from] == support.Share[to])
                    continue;
                if (entries.Count == start)
                {
                    rows.Multiply(
                        score,
                        slopes + stretch * width,
                        slopes + (EffectKernel.EpisodeRows + part / 2) * width
                    );
                    mean = rows.Dot(weights, score);
                    foreach (int coefficient in coefficients)
                        entries.Add((groups + coefficient, 0));
                }

                int ends = entries.Count;
                double risk = integrator.Risks[at],
                    mass = risk * (integrator.Cumulative[to] - integrator.Cumulative[from]);
                AddEnd(from, -risk);
                AddEnd(to, risk);
                Span<(int Coordinate, double Slope)> listed = CollectionsMarshal.AsSpan(entries);
                ReadOnlySpan<double> x = layout.Row(piece.Row);
                for (int j = 0; j < x.Length; j++)
                {
                    listed[start + j].Slope += mass * x[j];
                    Span<double> target = half.Row(groups + coefficients[j]);
                    foreach ((int coordinate, double slope) in listed[ends..])
                        target[places[coordinate]] += mean * x[j] * slope;
                    for (int k = 0; k < x.Length; k++)
                        target[places[groups + coefficients[k]]] += mean * mass * x[j] * x[k] / 2;
                }

                // One piece ends where the next begins.
                if (ends > start + x.Length && listed[ends - 1].Coordinate == listed[ends].Coordinate)
                {
                    listed[ends - 1].Slope += listed[ends].Slope;
                    entries.RemoveAt(ends);
                }
            }

            entryStarts.Add(entries.Count);
            foreach ((int coordinate, double slope) in Entries(part))
                rows.Add(inner.Row(coordinate), slope, score);
        }
    }

    /// <summary>
    /// The baseline at a slot is its value after the group reached, or lies between that and its value after the group
    /// before.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddEnd(int slot, double slope)
    {
        (int group, double share) = (support.Reached[slot], support.Share[slot]);
        if (share < 1 && support.Continues(group))
            entries.Add((group - 1, slope * (1 - share)));
        if (group >= 0)
            entries.Add((group, slope * share));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AmongMasses(int strands, double* weights, double* slopes)
    {
        double* factors = slopes + EffectKernel.EpisodeRows * width,
            weighted = Scratch(Spare);
        for (int a = 0; a < 2 * strands; a++)
        {
            var left = Entries(a);
            if (left.IsEmpty)
                continue;
            rows.Multiply(weighted, weights, factors + a / 2 * width);
            for (int b = 0; b <= a; b++)
            {
                var right = Entries(b);
                double curvature = right.IsEmpty
                    ? 0
                    : rows.Dot(weighted, slopes + (2 + a % 2 + b % 2) * width, factors + b / 2 * width)
                        * (a == b ? 0.5 : 1);
                if (curvature == 0)
                    continue;
                foreach ((int coordinate, double slope) in left)
                {
                    Span<double> target = half.Row(coordinate);
                    foreach (var other in right)
                        target[places[other.Coordinate]] += curvature * slope * other.Slope;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WithLoadings(
        int first,
        int strands,
        double* weights,
        double* slopes,
        (int Coordinate, int Term, int Variable)[] own
    )
    {
        double* factors = slopes + EffectKernel.EpisodeRows * width,
            mixed = Scratch(Spare),
            weighted = Scratch(Spare + 1);
        int terms = structure.Terms;
        for (int term = 0; term < terms; term++)
        {
            double* masses = Scratch(Masses + 2 * term),
                curvatures = Scratch(Curvatures + 2 * term);
            for (int stretch = 0; stretch < 2; stretch++)
            {
                rows.Clear(masses + stretch * width);
                rows.Clear(curvatures + stretch * width);
                for (int strand = 0; strand < strands; strand++)
                    rows.Add(
                        masses + stretch * width,
                        layout.Term(first + strand, term) * integrator.Mass(first + strand, stretch),
                        factors + strand * width
                    );
            }

            rows.Add(Scratch(Scores + term), slopes, masses, slopes + width, masses + width);
            rows.Add(curvatures, slopes + 2 * width, masses, slopes + 3 * width, masses + width);
            rows.Add(curvatures + width, slopes + 3 * width, masses, slopes + 4 * width, masses + width);
            for (int part = 0; part < 2 * strands; part++)
            {
                var listed = Entries(part);
                if (listed.IsEmpty)
                    continue;

                // The derivative, by this term's effect, of the score by this mass.
                int strand = first + part / 2,
                    stretch = part % 2;
                rows.Clear(mixed);
                rows.Add(mixed, 1, curvatures + stretch * width);
                rows.Add(mixed, layout.Term(strand, term), slopes + stretch * width);
                rows.Multiply(mixed, mixed, factors + part / 2 * width);
                for (int other = 0; other < terms; other++)
                    rows.Add(
                        Scratch(Seconds + term * Terms + other),
                        layout.Term(strand, other) * integrator.Mass(strand, stretch),
                        mixed
                    );
                rows.Multiply(weighted, weights, mixed);
                foreach (var loading in own)
                {
                    if (loading.Term != term)
                        continue;
                    double mean = rows.Dot(weighted, weights + (1 + loading.Variable) * width);
                    foreach ((int coordinate, double slope) in listed)
                        half.Row(loading.Coordinate)[places[coordinate]] += mean * slope;
                }
            }
        }
    }

    /// <summary>
    /// Given the shared variable the blocks are independent: each adds its covariance within cells, and the cluster
    /// that of the cells' means.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCovariance(double* weights, ReadOnlySpan<double> shared, bool lastBlock)
    {
        int cellWidth = integrator.CellWidth;
        var cell = new NodeRows(cellWidth);
        double total = 0;
        for (int node = 0; node < shared.Length; node++)
            total += sharedWeights[node] = shared[node];
        for (int place = 0; place < inner.Count; place++)
        {
            for (int node = 0; node < shared.Length; node++)
            {
                double* scores = inner.RowAt(place) + node * cellWidth;
                double sum = cell.Dot(weights + node * cellWidth, scores),
                    mean = shared[node] > 0 ? sum / shared[node] : 0;
                gradient[inner.CoordinateAt(place)] += sum;
                cell.Subtract(scores, mean);
                if (shared.Length > 1)
                    outer.Row(inner.CoordinateAt(place))[node] += mean;
            }
        }

        if (between is not null && !structure.Nested)
            between.Take(inner, new(weights, width));
        inner.MoveProductsTo(half, weights, Scratch(Spare));
        if (!lastBlock)
            return;
        var across = new NodeRows(sharedWeights.Length);
        fixed (double* posterior = sharedWeights)
        {
            for (int place = 0; place < outer.Count; place++)
                across.Subtract(outer.RowAt(place), across.Dot(posterior, outer.RowAt(place)) / total);
            between?.Take(outer, shared);
            outer.MoveProductsTo(half, posterior, Scratch(Spare));
        }
    }
}
