using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>
/// Where errors are a sandwich's, a likelihood ratio is not chi-squared. The test is then the score's own tail.
/// </summary>
internal sealed class SandwichTest : CarrierTest
{
    // Up to |z| = 1.5 nothing turns on the tail's shape, which takes a pass over all subjects to find.
    private const double LeastStatistic = 2.25;

    private readonly double logP;
    private readonly PValueSource source;

    /// <param name="model">The null fit.</param>
    /// <param name="carriers">The marker.</param>
    /// <param name="score">Its score test.</param>
    /// <param name="tail">Gives <see cref="SandwichScores.LogP"/>.</param>
    public SandwichTest(NullModel model, Carriers carriers, MarkerScore score, Func<double> tail)
        : base(new(model, carriers, score), score.Sandwich!.Events, score.Sandwich.DesignEffect)
    {
        source = score.Statistic < LeastStatistic ? PValueSource.Score : PValueSource.Saddlepoint;
        logP = source == PValueSource.Score ? LogTails.ChiSquare(score.Statistic, 1) : tail();
    }

    public override void Write(MarkerRecord record, double unit, MarkerFit? full = null)
    {
        if (!double.IsFinite(logP))
        {
            record.Skip(MarkerNote.NoInformation);
            return;
        }

        TryWriteEstimate(record, unit, full);
        record.SetP(logP, source);
        record.WidenErrors();
    }
}
