using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class OutcomesAgreement : ScreenWorkload
{
    public override string Name => "screen-outcomes-agreement";

    public override string Summary =>
        "[SUBJECTS MARKERS]: awkward outcomes and markers, in one screen and in one each. Default: 20000 3000.";

    public override void Run(string scratch, string[] arguments)
    {
        int[] sizes = Array.ConvertAll(arguments, word => int.Parse(word, CultureInfo.InvariantCulture));
        (int subjects, int markers) = sizes is [var first, var second] ? (first, second) : (20_000, 3000);
        Console.WriteLine(
            "| Markers | Outcome | Subjects | Events | Exact | Largest difference | Of counts | Tail | Unlike |"
        );
        foreach (bool isImputed in new[] { false, true })
        {
            var study = new OutcomesStudy(subjects, markers, isImputed);
            Dictionary<string, Cohort> outcomes = study.Outcomes();
            foreach (OutcomeScreen screen in Survival.ScreenOutcomes(outcomes, study.Markers, OneThread))
            {
                ScreenResult alone = Survival.Screen(outcomes[screen.Name], study.Markers, OneThread);
                OutcomeAgreement found = OutcomeAgreement.Of(alone, screen.Result!);
                Console.WriteLine(
                    $"| {(isImputed ? "Dosages" : "Calls")} | {screen.Name} | {alone.NullFit.Subjects:N0} | "
                        + $"{alone.NullFit.Events:N0} | {(double)screen.ExactTests / markers:P0} | "
                        + $"{found.Largest:P2} | "
                        + $"{found.LargestOfCounts:G2} | {found.Tail} | {found.Unlike} |"
                );
            }
        }
    }
}
