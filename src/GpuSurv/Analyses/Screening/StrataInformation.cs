using System.Numerics;
using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// The part of a marker's information that the strata's own parameters explain: Σ b′Cb over the strata, where b is the
/// marker's product with a stratum's cross terms and C is that stratum's covariance.
/// </summary>
internal sealed class StrataInformation
{
    private readonly IReadOnlyList<StratumTerms> strata;
    private readonly int effects;
    private readonly int mostParameters;

    // Where the rows stand in the marker file, stratum after stratum.
    private readonly int[] positions;

    /// <param name="model">Has strata.</param>
    /// <param name="rowPositions">Where each of its rows stands in the marker file.</param>
    public StrataInformation(NullModel model, int[] rowPositions)
    {
        strata = model.Strata;
        effects = model.Effects.Count;
        mostParameters = strata.Max(stratum => stratum.Covariance.Length);
        positions = [.. strata.SelectMany(stratum => stratum.Rows).Select(row => rowPositions[row])];
    }

    /// <summary>Fills in <see cref="ScoreSums.OfStrata"/> for some markers.</summary>
    public void Add(ScoreSums sums, int[] markers, int threads) =>
        MarkerLanes.ForEach(sums.Block, sums.Products, markers, positions, threads, (together, values) =>
        {
            Vector<double>[] explained = Explained(values);
            for (int lane = 0; lane < together.Length; lane++)
                sums.OfStrata![together[lane]] = Lane(explained, lane);
        });

    private static double[] Lane(Vector<double>[] cells, int lane) => Array.ConvertAll(cells, cell => cell[lane]);

    /// <summary>The lower triangle over the effects, row by row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vector<double>[] Explained(ReadOnlySpan<Vector<double>> values)
    {
        var explained = new Vector<double>[effects * (effects + 1) / 2];
        var products = new Vector<double>[effects * mostParameters];
        for (int s = 0; s < strata.Count; s++)
        {
            StratumTerms stratum = strata[s];
            int parameters = stratum.Covariance.Length;
            int cell = 0;
            for (int a = 0; a < effects; a++)
            {
                Span<Vector<double>> own = products.AsSpan(a * parameters, parameters);
                for (int k = 0; k < parameters; k++)
                    own[k] = MarkerLanes.Dot(values, stratum.Cross[a][k]);
                for (int b = 0; b <= a; b++, cell++)
                {
                    for (int k = 0; k < parameters; k++)
                        explained[cell] +=
                            own[k] * MarkerLanes.Dot(products.AsSpan(b * parameters), stratum.Covariance[k]);
                }
            }

            values = values[stratum.Rows.Length..];
        }

        return explained;
    }
}
