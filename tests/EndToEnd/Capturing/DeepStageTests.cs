using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class DeepStageTests(Lab lab) : CaptureSandbox(lab)
{
    [Fact]
    public void A_tree_that_is_deeper_than_PATH_MAX_is_staged_with_its_links_and_attributes()
    {
        var descend = $"for level in $(seq 25); do mkdir -p {new string('d', 200)}; cd {new string('d', 200)}; done";
        Sh($"cd data; {descend}; echo deep > file; ln file hard; ln -s file link; mkfifo pipe; setfattr -n user.note -v kept file .");
        Capturing(StartIdleApp(), "staged");

        Run("backup").Succeeds("done  ", "(staged)");

        Run("restore -n app --yes --restore-to out").Succeeds("done  ");
        var look = $"{descend}; stat -c '%N %F %h %a %y' . *; getfattr -d file .; cat file";
        Assert.Equal(Sh($"cd data; {look}"), Sh($"cd out; {look}"));
        AssertNoCopyIsLeft();
    }
}
