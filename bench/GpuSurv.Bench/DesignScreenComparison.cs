namespace GpuSurv.Bench;

internal sealed class DesignScreenComparison : ScreenWorkload
{
    private const int Subjects = 50_000;
    private const int Markers = 10_240;
    private const int FamilySize = 4;
    private const int Strata = 500;

    public override string Name => "screen-study";

    public override string Summary =>
        "Score tests, 50,000 x 10,240 from a file: plain, with 500 strata, and with clusters of 4.";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort plain = Simulate(Subjects, 0.1);
        string[] Labels(Func<int, int> label) => [.. Enumerable.Range(0, Subjects).Select(i => $"{label(i)}")];
        Cohort stratified = plain with { Strata = Labels(i => i % Strata) };
        string[] families = Labels(i => i / FamilySize);
        (string Name, Cohort Cohort)[] studies =
        [
            ("Plain", plain),
            ($"{Strata} strata", stratified),
            ($"Clusters of {FamilySize}", plain with { Clusters = families }),
            ("Both", stratified with { Clusters = families }),
        ];
        MarkerSet markers = IO.MarkerFile.Open(
            new SimulatedGenotypes(Subjects, Markers, 1).Write(Path.Combine(scratch, "calls")),
            plain.Ids
        );
        foreach ((string name, Cohort cohort) in studies)
        {
            Survival.Screen(cohort, new SimulatedGenotypes(Subjects, count: 64, seed: 2), OneThread);
            double before = ProcessorSeconds();
            double seconds = TimeOnce(() => Survival.Screen(cohort, markers, OneThread));
            Console.WriteLine(
                $"{name}: {seconds:G3} s, null fit included ({ProcessorSeconds() - before:G3} s of processor time)"
            );
        }
    }
}
