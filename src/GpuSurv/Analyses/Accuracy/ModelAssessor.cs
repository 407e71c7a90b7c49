using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// One forecast on one sample: tallies the landmarks under the sample's own weights or a replicate's.
/// </summary>
internal sealed class ModelAssessor(
    ValidationSample sample,
    Forecast forecast,
    Forecast working,
    double[] landmarks,
    double threshold,
    ObservationFit? observation
)
{
    // About as many as a chart can show.
    private const int RocPoints = 200;

    private readonly FoldAssessor[] folds =
    [
        .. forecast.Folds.Zip(working.Folds, (own, imputing) =>
            new FoldAssessor(sample, own, imputing, landmarks, observation)
        ),
    ];

    public LandmarkTally[] Tally(
        double[] weights,
        ObservationFit? fit,
        bool withCurves,
        Workspace workspace,
        CancellationToken cancellation
    )
    {
        LandmarkTally Empty(double time, int landmark) =>
            new(
                time,
                threshold,
                fit is not null,
                withCurves ? Cutoffs(landmark) : [],
                pairsWithSelf: folds.Length == 1
            );
        LandmarkTally[] tallies = [.. landmarks.Select(Empty)];
        foreach (FoldAssessor fold in folds)
            fold.AddTo(tallies, weights, fit, workspace, cancellation);
        return tallies;
    }

    /// <summary>The rising cumulative hazards at which a landmark's ROC curves are cut.</summary>
    private double[] Cutoffs(int landmark)
    {
        int Stride(int subjects) => (int)Math.Ceiling((double)subjects * folds.Length / RocPoints);
        IEnumerable<double> cutoffs = folds.SelectMany(fold => fold.Cutoffs(landmark, Stride));
        return [.. cutoffs.Where(hazard => hazard is > 0 and < ScorePanel.Certain).Distinct().Order()];
    }
}
