namespace GpuSurv.Studies.DeviceChecks;

/// <summary>A study, whose data sets share their launches.</summary>
internal static class StudyCases
{
    // The first runs alone, and the others together.
    private const int DataSets = 3;

    private static readonly Dictionary<string, string> Settings = new()
    {
        ["subjects"] = "60",
        ["penalty"] = "none",
        ["stepwise"] = "backward",
        ["threshold"] = "0.99",
        ["predictors"] = "2",
        ["signals"] = "2",
    };

    public static IEnumerable<KernelCase> All => [new("study", Study)];

    private static IEnumerable<double> Study(CheckRun run)
    {
        StudyOptions options = run.Configure(new StudyOptions { DataSets = DataSets, Settings = Settings });
        StudyResult study = Simulation.Study("normal", options, cancellation: run.Cancellation);
        return study.Tables[0].Rows.SelectMany(row => row.Figures).Select(figure => figure.Value);
    }
}
