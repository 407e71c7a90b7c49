namespace GpuSurv.Bench;

internal sealed class StudyComparison : Comparison
{
    public override string Name => "study";

    public override string Summary =>
        "one cell of Wu and Cook's Table 1 (100 data sets, three penalties, cross-validated), "
        + "beside five paths of their recipe";

    public override void Run(string scratch, string[] arguments)
    {
        var options = new StudyOptions { Backend = BackendKind.Cpu, Threads = 1 };
        double ours = TimeOnce(() => Simulation.Study("normal", options));
        double? path = R(
            "recipe.R",
            WriteCsv(scratch, PaperWorkload.Draw(500, 100)),
            string.Join(',', PaperWorkload.Cuts)
        )?[0];
        Print("one cell on one thread", ours, "five paths of the paper's recipe", 5 * path);
    }
}
