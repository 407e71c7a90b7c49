using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class VisitTests
{
    [Theory]
    [InlineData("state")]
    [InlineData("count")]
    public void Shuffled_visits_bracket_each_first_event(string outcome)
    {
        var file = Read($"id,time,{outcome},x\na,3,1,7\nb,4,0,8\na,1,0,7\nc,2,2,9\na,5,2,7\nb,0,0,8\na,2,0,7\n");
        Assert.True(file.Summary.FromVisits);
        Assert.Equal(["a", "b", "c"], file.Cohort.Ids);
        Assert.Equal([2, 4, 0], file.Cohort.Left);
        Assert.Equal([3, double.PositiveInfinity, 2], file.Cohort.Right);
        Assert.Equal([7, 8, 9], Assert.Single(file.Cohort.Covariates).Values);
    }

    [Fact]
    public void Visits_and_subjects_that_say_nothing_are_left_out_and_counted()
    {
        var file = Read("id,time,state\na,1,0\na,2,NA\na,3,1\nb,0,0\nc,0,1\nc,1,1\n");
        Assert.Equal((1, 3), (Assert.Single(file.Cohort.Left), file.Cohort.Right[0]));
        Assert.Equal(
            [
                new("a visit with a missing state", 1),
                new("a subject with no visit after time 0", 1),
                new("a subject who already had the event at time 0", 2),
            ],
            file.Summary.Dropped
        );
        Assert.Equal(2, file.Summary.RowsUsed);
    }

    [Fact]
    public void A_changing_covariate_is_taken_from_the_first_visit_with_a_warning()
    {
        var file = Read("id,time,state,x\na,2,1,6\na,1,0,5\n");
        Assert.Equal([5], file.Cohort.Covariates[0].Values);
        Warned(file.Summary, "change between a subject's visits in x");
    }

    [Theory]
    [InlineData("state\na,1,1\na,2,0", "row 3, column 'state': the state of subject 'a' falls")]
    [InlineData("state\na,1,0\na,1,1", "already has a visit at 1")]
    [InlineData("state\na,1,3", "a state is 0, 1 or 2")]
    [InlineData("state\n,1,0", "the id is missing")]
    [InlineData("state\na,,0", "time is missing")]
    [InlineData("state\na,-1,0", "cannot be -1")]
    [InlineData("state\na,0,1", "no subject is free of the event")]
    [InlineData("count\na,1,0.5", "a count is a whole number")]
    [InlineData("count\na,1,", "the count is missing")]
    public void An_impossible_visit_is_refused(string text, string cause) =>
        Refused(() => Read("id,time," + text), cause);

    [Fact]
    public void The_visit_table_keeps_each_visits_counts_and_covariates()
    {
        var visits = With(Bytes("id,time,m,n,x\nb,2,1,0,5\na,1,0,3,6\nb,1,2,4,7\n"), path =>
            VisitTable.Read(path, new(), ["m", "n"])
        );
        Assert.Equal([0, 2, 3], visits.Starts);
        Assert.Equal([1, 2, 1], visits.Times);
        Assert.Equal(
            [
                [2, 1, 0],
                [4, 0, 3],
            ],
            visits.Counts
        );
        Assert.Equal([7, 5, 6], Assert.Single(visits.Coding().Code(visits.Rows).Covariates).Values);
    }
}
