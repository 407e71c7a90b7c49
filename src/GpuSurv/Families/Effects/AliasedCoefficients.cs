using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Finds the coefficients whose columns are constant within each baseline, or combinations of such a column and earlier
/// ones. A baseline with no event says nothing of the coefficients, and takes no part.
/// </summary>
internal static class AliasedCoefficients
{
    // A column is a repeat if the baselines and the columns before it explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    /// <summary>From the cross products of the columns, centred within each baseline.</summary>
    public static int[] Of(ClusterLayout layout)
    {
        int size = layout.Structure.Columns.Length;
        double[][] products = [.. Enumerable.Range(0, size).Select(_ => new double[size])];
        BaselineIndex index = layout.Grid.Index;
        foreach (
            var episodes in Enumerable.Range(0, layout.Episodes.Length).GroupBy(at => index.Of(layout.Episodes[at]))
        )
        {
            if (episodes.All(at => layout.Episodes[at].Kind == EpisodeKind.NoEvent))
                continue;
            int[] coefficients = layout.Structure.CoefficientOf[index.TypeOf(episodes.Key)];
            AddCentredProducts(layout, episodes, coefficients, products);
        }

        var factor = new Cholesky(products, _ => Unexplained * layout.Pieces.Length);
        return [.. Enumerable.Range(0, size).Where(j => !factor.IsKept(j))];
    }

    /// <summary>Adds Σxx' − (Σx)(Σx)'/n over the n pieces of one baseline's episodes, to a lower triangle.</summary>
    private static void AddCentredProducts(
        ClusterLayout layout,
        IEnumerable<int> episodes,
        int[] coefficients,
        double[][] products
    )
    {
        double[] sums = new double[coefficients.Length];
        int pieces = 0;
        foreach (int episode in episodes)
        {
            foreach (Piece piece in layout.PiecesOf(episode))
            {
                ReadOnlySpan<double> x = layout.Row(piece.Row);
                AddOuterProduct(x, 1, coefficients, products);
                for (int j = 0; j < x.Length; j++)
                    sums[j] += x[j];
                pieces++;
            }
        }

        AddOuterProduct(sums, -1.0 / pieces, coefficients, products);
    }

    private static void AddOuterProduct(
        ReadOnlySpan<double> x,
        double multiple,
        int[] coefficients,
        double[][] products
    )
    {
        for (int j = 0; j < x.Length; j++)
        {
            double[] row = products[coefficients[j]];
            for (int k = 0; k <= j; k++)
                row[coefficients[k]] += multiple * x[j] * x[k];
        }
    }
}
