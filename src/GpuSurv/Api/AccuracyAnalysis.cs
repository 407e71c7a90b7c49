using GpuSurv.Analyses.Accuracy;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>Assessments of accuracy: refuses the families that have none, and runs the rest as a job.</summary>
internal sealed class AccuracyAnalysis(
    Cohort cohort,
    AssessOptions options,
    IProgress<JobProgress>? progress,
    CancellationToken cancellation
)
{
    /// <summary>Fits the model that <see cref="WorkingModel.Recalibrated"/> describes.</summary>
    public static Family<Cohort> WorkingFamily { get; } = new PiecewiseFamily(new());

    public static void RequireAssessable(FitResult model)
    {
        Family family = FamilyCatalog.Find(model.Model)
            ?? throw new InputException($"There is no '{model.Model}' model to assess.");
        FamilyCatalog.Require(family, Feature.Accuracy);
        Predictor.RequireUsable(model);
    }

    /// <summary>Each model's assessment and, if there are two, that of their difference.</summary>
    public Assessment[] Assess(params FitResult[] models)
    {
        Array.ForEach(models, RequireAssessable);
        Assessment[] Work(Job job) => Assessor.Assess(models, cohort, WorkingFamily, options, job);
        return JobRunner.Run(options, Assessor.Cost(cohort, options), progress, Work, cancellation);
    }

    public Assessment CrossValidate(SelectOptions selection, int folds)
    {
        Family<Cohort> family = selection.Model.Family;
        FamilyCatalog.Require(family, Feature.Accuracy | Features.Of(cohort) | Features.Of(selection));
        Assessment Work(Job job)
        {
            var whole = new ValidationSample(cohort.For(selection), options, job);
            (ValidationSample sample, Forecast forecast) = OuterFolds.Predict(
                family,
                whole,
                selection,
                options.Seed,
                folds,
                job
            );
            return Assessor.Assess(sample, [forecast], WorkingFamily, options, job)[0];
        }

        double fits = folds * Workload.Tuning(selection, family.FitsPerPathPoint);
        double cost = family.Cost(cohort, fits) + Assessor.Cost(cohort, options);
        return JobRunner.Run(options, cost, progress, Work, cancellation);
    }
}
