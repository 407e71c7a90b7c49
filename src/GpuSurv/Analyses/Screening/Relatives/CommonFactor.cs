using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Contracts;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// What relatives do to the score test of a marker that is inherited at random, given the outcomes. Its score Σ g·r has
/// a variance that goes with r′Φr, and its information g′Pg has a mean that goes with the trace of PΦ. Here P is the
/// curvatures less what the nuisance parameters explain.
/// </summary>
/// <param name="OfScore">r′Φr over r′r.</param>
/// <param name="OfInformation">
/// The trace of PΦ over that of P. It is near 1 unless strata or covariates follow the families, and so take the
/// relatives' likeness out of a marker.
/// </param>
/// <param name="Dispersion">
/// r′r over the trace of P, as far as the test does not allow for it already. The risk that families share is missing
/// from the model, and that can make the residuals larger than its information says.
/// </param>
internal readonly record struct CommonFactor(double OfScore, double OfInformation, double Dispersion)
{
    /// <summary>
    /// Estimated kinships need not make a matrix of correlations, so no ratio is trusted to be less than this.
    /// </summary>
    public const double LeastRatio = 0.1;

    /// <summary>The score's variance over the one that a test of unrelated subjects would give it.</summary>
    public double Value => Dispersion * Math.Max(LeastRatio, OfScore) / Math.Max(LeastRatio, OfInformation);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CommonFactor Of(NullModel model, KinshipGraph graph)
    {
        double[] residuals = model.Residuals(0);
        double products = 0;
        for (int row = 0; row < graph.Rows; row++)
            products += residuals[row] * graph.SumOverRelatives(row, residuals);
        double squares = TensorPrimitives.Dot<double>(residuals, residuals);
        (double diagonal, double offDiagonal) = Trace(model, graph);
        if (!(squares > 0 && diagonal > 0))
            return new(1, 1, 1);
        double dispersion = model.Sandwich is null ? squares / diagonal / SmallStrata.VarianceFactor(model) : 1;
        return new(1 + products / squares, 1 + offDiagonal / diagonal, dispersion);
    }

    /// <summary>Of PΦ, in two parts.</summary>
    private static (double Diagonal, double OffDiagonal) Trace(NullModel model, KinshipGraph graph)
    {
        StratumTerms common = new([.. Enumerable.Range(0, graph.Rows)], [model.Cross(0)], model.NuisanceCovariance);
        double diagonal = TensorPrimitives.Sum<double>(model.Curvature(0, 0));
        double offDiagonal = 0;
        double[] scratch = new double[graph.Rows];
        foreach (StratumTerms terms in model.Strata.Append(common))
        {
            (double own, double shared) = Explained(terms, graph, scratch);
            diagonal -= own;
            offDiagonal -= shared;
        }

        return (diagonal, offDiagonal);
    }

    /// <summary>
    /// With b a subject's cross terms and C the covariance of some parameters: Σ b′Cb over the subjects, and Σ Φ·b′Cb
    /// over the ordered pairs.
    /// </summary>
    /// <param name="terms">The parameters.</param>
    /// <param name="graph">The pairs.</param>
    /// <param name="byRow">Zeros, and left so.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Own, double Shared) Explained(StratumTerms terms, KinshipGraph graph, double[] byRow)
    {
        int[] rows = terms.Rows;
        double[][] cross = terms.Cross[0];
        double[] atOwn = new double[rows.Length];
        double[] atRelatives = new double[rows.Length];
        double own = 0;
        double shared = 0;
        for (int k = 0; k < cross.Length; k++)
        {
            for (int place = 0; place < rows.Length; place++)
                byRow[rows[place]] += cross[k][place];
            for (int place = 0; place < rows.Length; place++)
            {
                atOwn[place] = byRow[rows[place]];
                atRelatives[place] = graph.SumOverRelatives(rows[place], byRow);
            }

            foreach (int row in rows)
                byRow[row] = 0;
            for (int l = 0; l <= k; l++)
            {
                double weight = (l == k ? 1 : 2) * terms.Covariance[k][l];
                own += weight * TensorPrimitives.Dot<double>(cross[l], atOwn);
                shared += weight * TensorPrimitives.Dot<double>(cross[l], atRelatives);
            }
        }

        return (own, shared);
    }
}
