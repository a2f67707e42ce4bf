using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Packages;

public abstract class PackageSandbox : Sandbox
{
    protected PackageSandbox()
    {
        // The SDK keeps its packages and its settings there. What it starts must not outlive the test.
        (Variables["DOTNET_CLI_HOME"], Variables["HOME"]) = (At("home"), Environment.GetEnvironmentVariable("HOME"));
        Variables["NUGET_PACKAGES"] = Environment.GetEnvironmentVariable("NUGET_PACKAGES") ?? $"{Variables["HOME"]}/.nuget/packages";
        (Variables["MSBUILDDISABLENODEREUSE"], Variables["DOTNET_ADD_GLOBAL_TOOLS_TO_PATH"]) = ("1", "false");

        // The runtime's settings are those of a user.
        Array.ForEach(["DOTNET_TC_CallCounting", "DOTNET_EnableDiagnostics", "DOTNET_EnableWriteXorExecute"], key => Variables.Remove(key));
        Variables["VBACKUP_CONFIG"] = At("etc/config.json");
    }

    /// <summary>Packs the program under test, as a release packs its own.</summary>
    protected string Package(string kind) =>
        Sh($"'{Repository.Root}/scripts/package.sh' {kind} --from '{Path.GetDirectoryName(Executable)}' --output packages")
            .Split("Built ")[^1];

    /// <param name="vbackup">How the installed program is called.</param>
    protected void AssertItBacksUpLoadsAPluginAndRestores(string vbackup, string configFolder = "etc")
    {
        Sh($"{vbackup} init --source {At("data")}");
        Write($"{configFolder}/reporting.json", new { type = "text-file", path = At("steps.log") });

        Sh($"{vbackup} run; {vbackup} restore -n data --yes --restore-to {At("out")}");

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Contains("data Backup Done", Read("steps.log"));
        Assert.Equal(
            ["duplicati", "email", "restic", "s3", "sample"],
            Try($"{vbackup} modules --json").Succeeds().Json["modules"].AsArray()
                .Select(module => Path.GetFileName((string)module["plugin"])).OfType<string>().Distinct().Order());
    }
}
