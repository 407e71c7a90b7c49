namespace GpuSurv.Bench;

internal sealed class StartupComparison : Comparison
{
    public override string Name => "startup";

    public override string Summary =>
        "[TOOL]: the README's first job as a whole process of the installed gpusurv, beside R loading glmnet";

    public override void Run(string scratch, string[] arguments)
    {
        string? Ours() =>
            Execute(
                arguments.FirstOrDefault() ?? "gpusurv",
                "select",
                Repository.File("examples", "pbc-ascites.csv"),
                "--bootstrap",
                "1000",
                "--out",
                scratch
            );
        static string? Theirs() => Execute("Rscript", "-e", "library(glmnet)");
        if (Ours() is not null)
        {
            Print(
                "The first job",
                Time(() => Ours(), 7),
                "R loading glmnet",
                Theirs() is null ? null : Time(() => Theirs(), 7)
            );
        }
    }
}
