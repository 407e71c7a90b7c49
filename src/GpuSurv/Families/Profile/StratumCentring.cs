using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Steps;

namespace GpuSurv.Families.Profile;

/// <summary>
/// Centres a design's columns and offset within the strata of a <see cref="StepProblem"/>. Each baseline takes up any
/// constant, so the likelihood stays the same; but the jumps then barely move with the coefficients, and start near
/// their optimum however the strata differ. A stratum that is not informative gets zeros, so that a column which varies
/// only there counts as constant.
/// </summary>
/// <param name="strata">Each segment's stratum.</param>
/// <param name="weights">Each segment's weight.</param>
/// <param name="informative">By stratum, as <see cref="StepSupport.IsInformative"/>.</param>
internal sealed class StratumCentring(int[] strata, double[] weights, bool[] informative)
{
    // By stratum, what was subtracted from each column so far, and from the offset.
    private readonly List<double[]> columnCentres = [];
    private double[]? offsetCentres;

    /// <summary>Centres the next standardised column in place.</summary>
    public DesignColumn Centre(DesignColumn column, double[] values)
    {
        columnCentres.Add(Subtract(values));
        double largest = values.Max(Math.Abs);
        return largest > 0 ? column with { Sensitivity = largest } : column;
    }

    /// <summary>The offset with its overall mean in every stratum.</summary>
    public Covariate Centre(Covariate offset)
    {
        double mean = DenseDesign.Standardise(offset.Name, offset.Values.ToArray(), weights).Mean;
        double[] values = [.. offset.Values.Select(value => value - mean)];
        offsetCentres = Subtract(values);
        return new(offset.Name, Array.ConvertAll(values, value => value + mean));
    }

    /// <summary>A stratum's linear predictor, as the solver has it, at the overall means.</summary>
    public double PredictorAtMeans(int stratum, double[] coefficients)
    {
        double atCentre = offsetCentres?[stratum] ?? 0;
        for (int j = 0; j < columnCentres.Count; j++)
            atCentre += coefficients[j] * columnCentres[j][stratum];
        return -atCentre;
    }

    private double[] Subtract(double[] values)
    {
        double[] sums = new double[informative.Length];
        double[] totals = new double[informative.Length];
        for (int s = 0; s < values.Length; s++)
        {
            sums[strata[s]] += weights[s] * values[s];
            totals[strata[s]] += weights[s];
        }

        double[] centres = [.. sums.Zip(totals, (sum, total) => sum / total)];
        for (int s = 0; s < values.Length; s++)
            values[s] = informative[strata[s]] ? values[s] - centres[strata[s]] : 0;
        return centres;
    }
}
