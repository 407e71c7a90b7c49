using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The score and the observed information over the groups of a support, then the parameters. With ℓ a cluster's
/// log-likelihood given its effects, the score is E[∇ℓ] and the Hessian is E[∇²ℓ] + Cov[∇ℓ], over the posterior (Louis
/// 1982). <see cref="ConditionalDerivatives"/> gives ∇ℓ at each node and adds the first term; this adds the second.
/// Both are summed by the baselines' values, of which an episode touches only a few, and turned into jumps at the end.
/// </summary>
internal sealed unsafe class LouisInformation : IPosteriorReader
{
    private readonly Integrator integrator;
    private readonly ClusterLayout layout;
    private readonly EffectStructure structure;
    private readonly InformationParts parts;
    private readonly HalfMatrix[] hessians;
    private readonly ConditionalDerivatives conditional;
    private readonly double[] gradient;

    // Takes the covariance that links the parts; null if that goes into the parts themselves.
    private readonly ScoreCovariance? between;

    // A block's ∇ℓ at each of its nodes, and a cluster's mean ∇ℓ at each node of the shared variable.
    private readonly ScoreTable blockScores;
    private readonly ScoreTable clusterScores;

    // The shared variable's posterior, padded.
    private readonly double[] sharedWeights;

    // Hears of each term of the gradient; null if only their sum is wanted.
    private Action<int, int, double>? onScore;

    private LouisInformation(Integrator integrator, JumpSupport support, bool? split)
    {
        this.integrator = integrator;
        layout = integrator.Layout;
        structure = layout.Structure;
        int size = support.Groups.Length + structure.ParameterCount;
        int linkingNodes = structure.Nested ? integrator.SharedNodes : integrator.Width;
        parts = new InformationParts(layout, support, linkingNodes, split);
        MemoryBudget.Require(
            parts.Bytes,
            $"The information of {size:N0} jumps and parameters",
            "Round the visit times, or use fewer covariates."
        );
        hessians = Array.ConvertAll(parts.Parts, part => new HalfMatrix(part.Coordinates, parts.Places));
        between = parts.IsSplit ? new() : null;
        gradient = new double[size];
        sharedWeights = new double[Doubles.Pad(integrator.SharedNodes)];
        blockScores = new(size, integrator.Width);
        clusterScores = new(size, sharedWeights.Length);
        conditional = new(integrator, support, blockScores);
    }

    /// <summary>
    /// At the point that the integrator was last set to. <paramref name="split"/> is as for
    /// <see cref="InformationParts"/>.
    /// </summary>
    public static EffectInformation At(Integrator integrator, JumpSupport support, bool? split = null)
    {
        var sums = new LouisInformation(integrator, support, split);
        integrator.Integrate(adapt: false, sums);
        support.DerivativesToJumps(sums.gradient);
        double[][][] matrices = Array.ConvertAll(sums.hessians, hessian => hessian.InformationByJumps(support));
        return new(support, sums.gradient, sums.parts, matrices, sums.between);
    }

    /// <summary>
    /// Lists the terms of the score at that point, by the baselines' values: each with its cluster, its coordinate and
    /// its weighted size. A cluster may have several for one coordinate.
    /// </summary>
    public static void ListScores(Integrator integrator, JumpSupport support, Action<int, int, double> onScore) =>
        integrator.Integrate(adapt: false, new LouisInformation(integrator, support, null) { onScore = onScore });

    /// <summary>
    /// Given the shared variable v the blocks are independent, so Cov[∇ℓ] = Σ_blocks E[Cov(∇ℓ | v)] + Cov(E[∇ℓ | v]).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int block, PosteriorTable table, ReadOnlySpan<double> shared)
    {
        (int cluster, int inCluster) = Math.DivRem(block, structure.Blocks);
        HalfMatrix hessian = hessians[parts.PartOf(AnyBaselineOf(cluster, inCluster))];
        conditional.BeginBlock(inCluster, table);
        EpisodeTable own = table.FirstEpisode;
        for (int episode = layout.EpisodeStarts[block]; episode < layout.EpisodeStarts[block + 1]; episode++)
        {
            hessian = hessians[parts.PartOf(layout.Grid.Index.Of(layout.Episodes[episode]))];
            conditional.AddEpisode(episode, own, hessian);
            own = own.Next(layout.StrandStarts[episode + 1] - layout.StrandStarts[episode]);
        }

        // Every part that the block has touched holds its loadings, so the last will do.
        conditional.EndBlock(hessian);
        CentreWithinCells(cluster, table, shared);
        if (between is not null && !structure.Nested)
            between.Take(blockScores, new(table.Weights, integrator.Width));
        else
            blockScores.MoveProductsTo(hessian, table.Weights);
        if (inCluster == structure.Blocks - 1)
            AddCovarianceAcrossCells(shared, hessian);
    }

    /// <summary>A baseline whose part can take the terms of a block, even of one with no episode.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int AnyBaselineOf(int cluster, int block)
    {
        int first = layout.FirstEpisode(cluster);
        bool hasEpisodes = first < layout.FirstEpisode(cluster + 1);
        return layout.Grid.Index.Of(hasEpisodes ? layout.Episodes[first].Stratum : 0, block);
    }

    /// <summary>
    /// Takes each cell's mean off the block's scores, and adds it to the cluster's and to the gradient.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CentreWithinCells(int cluster, PosteriorTable table, ReadOnlySpan<double> shared)
    {
        int cellWidth = integrator.CellWidth;
        var cell = new NodeRows(cellWidth);
        for (int place = 0; place < blockScores.Count; place++)
        {
            int coordinate = blockScores.CoordinateAt(place);
            for (int node = 0; node < shared.Length; node++)
            {
                double* scores = blockScores.RowAt(place) + node * cellWidth;
                double sum = cell.Dot(table.Weights + node * cellWidth, scores);
                double mean = shared[node] > 0 ? sum / shared[node] : 0;
                gradient[coordinate] += sum;
                onScore?.Invoke(cluster, coordinate, sum);
                cell.Subtract(scores, mean);
                if (shared.Length > 1)
                    clusterScores.Row(coordinate)[node] += mean;
            }
        }
    }

    /// <summary>Adds Cov(E[∇ℓ | v]).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCovarianceAcrossCells(ReadOnlySpan<double> shared, HalfMatrix hessian)
    {
        if (clusterScores.Count == 0)
            return;
        shared.CopyTo(sharedWeights);
        double total = 0;
        foreach (double weight in shared)
            total += weight;
        var nodes = new NodeRows(sharedWeights.Length);
        fixed (double* weights = sharedWeights)
        {
            for (int place = 0; place < clusterScores.Count; place++)
            {
                double* scores = clusterScores.RowAt(place);
                nodes.Subtract(scores, nodes.Dot(weights, scores) / total);
            }

            if (between is not null)
                between.Take(clusterScores, shared);
            else
                clusterScores.MoveProductsTo(hessian, weights);
        }
    }
}
