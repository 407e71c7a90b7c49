using GpuSurv.Data.Cohorts;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class PlinkTableTests
{
    [Theory]
    [InlineData("FID IID", "f ")]
    [InlineData("#FID IID", "01 ")]
    [InlineData("#fid iid", "1 ")]
    [InlineData("#IID", "")]
    public void The_iid_is_the_id_and_plinks_codes_are_missing(string header, string family)
    {
        var file = Read(
            $"{header} left right x site\n{family}007 1 2 5 a\n{family}-9 3 -9 6 b\n{family}9 1 2 -9 a\n{family}10 1 2 7 NONE\n"
        );
        Assert.Equal(["007", "-9"], file.Cohort.Ids);
        Assert.Equal([2, double.PositiveInfinity], file.Cohort.Right);
        Assert.Equal(["x", "site=b"], file.Cohort.Covariates.Select(covariate => covariate.Name));
        Assert.Equal(family.Length == 0 ? null : [family.Trim(), family.Trim()], file.Cohort.Families);
    }

    [Fact]
    public void Parents_are_no_covariates_and_the_family_can_be_the_cluster()
    {
        var cohort = Read(
            "SEX FID IID PAT MAT left right\n1 01 a 0 0 1 2\n2 1 b 3 4 2 3\n",
            new() { Cluster = "FID" }
        ).Cohort;
        Assert.Equal("SEX", Assert.Single(cohort.Covariates).Name);
        Assert.Equal(["01", "1"], cohort.Clusters);
    }

    [Fact]
    public void One_iid_in_two_families_is_two_subjects_for_every_reader()
    {
        byte[] visits = Bytes("FID IID time state count\nA 1 1 0 0\nB 1 1 1 2\nA 1 2 1 1\nB 1 2 1 0\n");
        var cohort = Read(visits).Cohort;
        Assert.Equal(["A 1", "B 1"], cohort.Ids);
        Assert.Equal([2, 1], cohort.Right);
        Assert.Equal(["1", "1"], cohort.Families!.Zip(cohort.Ids!, FamilyIds.Member));
        string[] ids = ["A 1", "A 1", "B 1", "B 1"];
        Assert.Equal(ids, With(visits, path => CountFile.Read(path)).Data.Ids);
        Assert.Equal(ids, With(visits, path => CountFile.ReadPanel(path)).Data.Ids);
        Assert.Equal(ids, With(visits, path => PooledFile.Read(path)).Data.Ids);
        Assert.Equal(
            ["A 1", "B 1"],
            With(Bytes("FID IID x\nA 1 5\nB 1 6\n"), path => SubjectFile.Read(path, ["x"], [])).Ids
        );
    }

    [Theory]
    [InlineData("A 1 1 2\nB 1 2 3", "B 1 0 5", "B 1")]
    [InlineData("A 1 1 2\nB 2 2 3", "B 1 0 5\nA 1 0 6", "B 1,1")]
    public void A_history_spells_ids_as_its_cohort_does(string subjects, string history, string ids)
    {
        var file = With(Bytes($"FID IID start z\n{history}\n"), path =>
            Read($"FID IID left right\n{subjects}\n", new() { History = path })
        );
        Assert.Equal(ids.Split(','), file.Cohort.History!.Ids);
        Assert.Equal("z", Assert.Single(file.Cohort.History.Covariates).Name);
    }

    [Fact]
    public void A_history_without_families_cannot_follow_ids_that_need_them() =>
        Refused(
            () =>
                With(Bytes("id,start,z\n1,0,5\n"), path =>
                    Read("FID IID left right\nA 1 1 2\nB 1 2 3\n", new() { History = path })
                ),
            "share an IID"
        );
}
