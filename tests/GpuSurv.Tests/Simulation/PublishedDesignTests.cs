using GpuSurv.Api;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class PublishedDesignTests
{
    [Fact]
    public void The_binary_design_has_the_effects_that_the_papers_figure_names()
    {
        FitResult fit = Survival.Fit(
            Simulation.Draw("binary", DesignTests.Set("subjects 4000")).Cohort!,
            new() { Model = new WeibullModel() }
        );
        double Estimate(int covariate) => fit.Coefficients[covariate - 1].Estimate;

        // The standard errors are about 0.05.
        Assert.Equal(0, Estimate(5), 0.2);
        Assert.Equal(0, Estimate(95), 0.2);
        Assert.Equal(1, Estimate(22), 0.2);
        Assert.Equal(1, Estimate(96), 0.2);
        Assert.Equal(10, fit.Coefficients.Count(coefficient => coefficient.Estimate > 0.5));
    }

    [Fact]
    public void Right_truncated_times_are_exact_and_left_truncated_ones_lie_between_visits()
    {
        Cohort cohort = Simulation.Draw("truncated", DesignTests.Set("predictors 20")).Cohort!;

        Assert.All(Enumerable.Range(0, 400), i =>
            Assert.True(cohort.TruncateLeft![i] <= cohort.Left[i] && cohort.Left[i] < cohort.Right[i])
        );
        Assert.All(Enumerable.Range(400, 800), i =>
            Assert.True(cohort.Left[i] == cohort.Right[i] && cohort.Right[i] <= cohort.TruncateRight![i])
        );
    }

    [Theory]
    [InlineData("binary", "subjects 150 predictors 12 signals 2")]
    [InlineData("truncated", "left-truncated 80 right-truncated 80 predictors 4 positions 1,3 effect 1,-1")]
    public void Data_sets_saved_before_a_correction_are_drawn_again_and_later_ones_are_kept(
        string design,
        string settings
    )
    {
        string folder = Directory.CreateTempSubdirectory().FullName;
        var options = new StudyOptions
        {
            DataSets = 3,
            Threads = 1,
            Settings = DesignTests.Set($"{settings} penalty lasso tune bic"),
        };
        StudyResult fresh = Simulation.Study(design, options);

        // The first of two shards, as version 0.1.0 stored it: no failure, then true positives, false positives and
        // squared error.
        using (var old = Checkpoint.OpenShard(folder, "study", 1, 2))
        {
            double[][] Save(Job job) => [.. job.Map("Data sets", 3, 1, _ => [
                            [0, 99, 99, 99],
                        ])];
            Assert.Throws<ShardCompleteException>(() =>
                JobRunner.Run(options with { Checkpoint = old }, 0, null, Save, default)
            );
        }

        using (var recent = Checkpoint.OpenShard(folder, "study", 2, 2))
            Assert.Throws<ShardCompleteException>(() => Simulation.Study(design, options with { Checkpoint = recent }));
        StudyResult merged;
        using (var both = Checkpoint.Merge(folder, "study"))
            merged = Simulation.Study(design, options with { Checkpoint = both });
        Directory.Delete(folder, recursive: true);

        Assert.Equal(fresh.Tables[0].Rows[0].Figures, merged.Tables[0].Rows[0].Figures);
        Assert.Contains(
            $"Drew {ShardSet.Range(1, 2, 3).End} of the saved data sets again",
            Assert.Single(merged.Warnings)
        );
    }
}
