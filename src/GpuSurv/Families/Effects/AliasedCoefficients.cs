namespace GpuSurv;

/// <summary>
/// Finds the coefficients whose columns are constant within each baseline, or combinations of such a column and earlier
/// ones.
/// </summary>
internal static class AliasedCoefficients
{
    // A column is a repeat if the baselines and the columns before it explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    /// <summary>From the cross products of an indicator for each baseline and the coefficients' columns.</summary>
    public static int[] Of(ClusterLayout layout)
    {
        EffectStructure structure = layout.Structure;
        int types = structure.Types.Length;
        int size = types + structure.Columns.Length;
        double[][] products = [.. Enumerable.Range(0, size).Select(_ => new double[size])];
        for (int episode = 0; episode < layout.Episodes.Length; episode++)
        {
            int type = layout.Episodes[episode].Type;
            int[] coefficients = structure.CoefficientOf[type];
            foreach (Piece piece in layout.PiecesOf(episode))
            {
                ReadOnlySpan<double> x = layout.Row(piece.Row);
                products[type][type]++;
                for (int j = 0; j < x.Length; j++)
                {
                    double[] row = products[types + coefficients[j]];
                    row[type] += x[j];
                    for (int k = 0; k <= j; k++)
                        row[types + coefficients[k]] += x[j] * x[k];
                }
            }
        }

        var factor = new Cholesky(products, _ => Unexplained * layout.Pieces.Length);
        return [.. Enumerable.Range(0, structure.Columns.Length).Where(j => !factor.IsKept(types + j))];
    }
}
