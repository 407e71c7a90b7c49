namespace GpuSurv.IO.Tests;

public class StepwiseFileTests
{
    private static readonly Cohort Cohort = Simulation.Draw("normal-small").Cohort!;

    [Fact]
    public void The_steps_survive_a_model_file() => ModelFuzz.Check(Survival.Stepwise(Cohort));

    [Fact]
    public void The_steepness_survives_a_model_file() =>
        ModelFuzz.Check(Survival.Select(Cohort, new() { Penalty = PenaltyKind.Scad, Lambdas = [0.1] }));
}
