using System.Text.RegularExpressions;

namespace VBackup.Tests.EndToEnd.Packages;

public sealed class CloneTests : PackageSandbox
{
    [Fact]
    public void A_fresh_clone_builds_and_backs_up_by_the_first_command_of_the_readme()
    {
        // From the files as they are now, so that what is not committed yet counts too.
        Sh($"""
            git init --quiet --bare origin
            git() {"{"} command git -c safe.directory='*' -c user.name=test -c user.email=test@example.invalid "$@"; {"}"}
            git --git-dir origin --work-tree '{Repository.Root}' add --all
            git --git-dir origin --work-tree '{Repository.Root}' commit --quiet --message snapshot
            git clone --quiet file://{At("origin")} clone
            """);
        var command = Regex.Match(Read("clone/README.md"), "```sh\n(.*)").Groups[1].Value;

        // The build of the checkout has run the analyzers on the same code.
        (Variables["RunAnalyzers"], Variables["UseSharedCompilation"]) = ("false", "true");
        using var build = new Child(["sh", "-c", command], At("clone"), Variables);
        build.Wait(Eventually.Patience * 5).Succeeds("notes  backup  done");

        AssertItBacksUpLoadsAPluginAndRestores("clone/src/Cli/bin/Debug/net10.0/vbackup");
    }
}
