using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// Subjects who escaped the event for longer than the model allows, as some do whose families have a low risk. One of
/// them alone would make every rare allele that it carries look protective. A residual of −x has a chance of at most
/// exp(−x), so of n subjects the k-th lowest should be above −log(n/k). What lies beyond is its excess, which a rare
/// marker gets no credit for.
/// </summary>
internal sealed class Survivors
{
    // Lesser residuals are never cut: they can make no hit.
    private const double LeastExtreme = 3;

    private readonly double[] residuals;
    private readonly double[] curvature;

    // By row; null if nobody has any.
    private readonly double[]? excess;

    public Survivors(NullModel model)
    {
        residuals = model.Residuals(0);
        curvature = model.Curvature(0, 0);
        Trimmed = residuals;

        // A sandwich's tail comes from the residuals as they are.
        excess = model.Sandwich is null ? Excess(residuals) : null;
        if (excess is null)
            return;
        Trimmed = new double[residuals.Length];
        TensorPrimitives.Add(residuals, excess, Trimmed);
        double squares =
            TensorPrimitives.Dot<double>(Trimmed, Trimmed) / TensorPrimitives.Dot<double>(residuals, residuals);
        double information = 1 - TensorPrimitives.Sum<double>(excess) / TensorPrimitives.Sum<double>(curvature);
        DispersionShare = information > squares ? squares / information : 1;
    }

    /// <summary>The residuals with no excess.</summary>
    public double[] Trimmed { get; }

    /// <summary>Their dispersion over that of the whole residuals.</summary>
    public double DispersionShare { get; } = 1;

    /// <summary>A marker's score statistic over what it would be with no excess, if that is less.</summary>
    public double FactorOf(Carriers marker)
    {
        (double ofScore, double ofInformation, _) = excess is null ? default : marker.Moments(excess);
        if (ofInformation == 0)
            return 1;

        // A survivor's residual is minus its curvature, so the excess comes off both.
        double score = marker.Moments(residuals).First;
        double information = marker.Moments(curvature).Second;
        double left = score * (score + ofScore) > 0 ? score + ofScore : 0;
        double trimmed = information > ofInformation ? left * left / (information - ofInformation) : 0;

        // No statistic is brought below 1, where the standard error would grow without limit.
        return Math.Max(1, score * score / information / Math.Max(1, trimmed));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[]? Excess(double[] residuals)
    {
        List<int> rows = [];
        for (int row = 0; row < residuals.Length; row++)
        {
            if (residuals[row] < -LeastExtreme)
                rows.Add(row);
        }

        double[] lowest = [.. rows.ConvertAll(row => residuals[row])];
        int[] order = [.. rows];
        Array.Sort(lowest, order);
        double[]? excess = null;
        int rank = 0;
        for (int k = 0; k < order.Length; k++)
        {
            // Equal residuals share a rank, so that the order of the rows does not matter.
            rank = k > 0 && lowest[k] == lowest[k - 1] ? rank : k + 1;
            double limit = Math.Max(LeastExtreme, Math.Log((double)residuals.Length / rank));
            if (!(-lowest[k] > limit))
                continue;
            excess ??= new double[residuals.Length];
            excess[order[k]] = -lowest[k] - limit;
        }

        return excess;
    }
}
