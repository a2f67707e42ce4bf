using System.CommandLine;
using VBackup.Cli.Output;

namespace VBackup.Cli.Invoking;

/// <summary>The options that several commands share.</summary>
internal static class Flags
{
    public static readonly Option<string> Config =
        new("--config", "-c") { Description = "The base config file", HelpName = "FILE" };
    public static readonly Option<bool> Json = Switch("Print the result as JSON", "--json");
    public static readonly Option<bool> Quiet = Switch("Print only warnings and failures", "--quiet", "-q");
    public static readonly Option<bool> Debug = Switch("Also log decisions and commands", "--debug", "-d");
    public static readonly Option<bool> Verbose = Switch("Log everything", "--verbose", "-v", "--trace");
    public static readonly Option<bool> ShowCommand =
        Switch("Log each command that is run", "--show-command", "--print-command");
    public static readonly Option<bool> ShowOutput =
        Switch("Log each command and its output", "--show-command-output", "-o");
    public static readonly Option<bool> HideCommand =
        Switch("Keep commands out of --debug and --verbose", "--hide-command");

    public static readonly Option<LogFormat> LogFormat = new("--log-format")
    {
        Description = "With json, each log line and each step's result is a JSON object",
        HelpName = "text|json",
    };

    public static readonly Option<string> Name =
        new("--name", "-n") { Description = "Only this job, by its name or its file's", HelpName = "JOB" };
    public static readonly Option<bool> DryRun =
        Switch("Show what would be done and why, and change nothing", "--dry-run");
    public static readonly Option<bool> Force =
        Switch("Run whatever frames and checks say; guards still hold", "--force", "-f");
    public static readonly Option<bool> Bare = Switch(
        "Use no Docker volumes; listed containers are still stopped", "--bare", "-b", "--no-docker");
    public static readonly Option<bool> NoReporting = Switch("Send no reports", "--no-reporting");
    public static readonly Option<bool> OverrideDisabled =
        Switch("Run disabled jobs too", "--override-disabled", "--run-disabled");
    public static readonly Option<bool> Manual = Switch("Run only the jobs marked \"manual\"", "--manual");
    public static readonly Option<bool> All = Switch("Run the jobs marked \"manual\" too", "--all");
    public static readonly Option<bool> IgnoreFrames =
        Switch("Count every frame as due", "--ignore-time-check", "--ignore-time-checks");
    public static readonly Option<bool> IgnoreChecks = Switch(
        "Count every check as passed", "--ignore-additional-check", "--ignore-additional-checks");
    public static readonly Option<bool> IgnoreBoth = Switch("Both of the above", "--ignore-checks");
    public static readonly Option<string> RestoreTo =
        new("--restore-to") { Description = "Restore into this folder instead of the sources", HelpName = "DIR" };
    public static readonly Option<bool> Wait =
        Switch("Wait for another run to end, instead of exiting with 2", "--wait");

    public static readonly Option<string> From = new("--from")
    {
        Description = "The local store, the remote copy, or that of one named sync",
        HelpName = "backup|sync|SYNC",
    };

    public static readonly Option<string> SourceHost = new("--source-host")
    {
        Description = "The remote copy of another machine: its name stands for %h",
        HelpName = "NAME",
    };

    public static readonly Option<bool> Yes = Switch("Ask nothing", "--yes", "-y");

    public static readonly Option<string> Engine = new("--host", "-H")
    {
        Description = "The engine: a socket, tcp://host:port or ssh://user@host:port",
        HelpName = "ENGINE",
    };

    public static readonly Option<string> SourceEngine = new("--from", "--host", "-H")
    {
        Description = "The engine of the source, if not the usual one",
        HelpName = "ENGINE",
    };

    public static readonly Option<string> TargetEngine = new("--to")
    {
        Description = "The engine of the target: a socket, tcp://host:port or ssh://user@host:port",
        HelpName = "ENGINE",
    };

    public static readonly Option[] Everywhere =
        [Config, Json, Quiet, Debug, Verbose, ShowCommand, ShowOutput, HideCommand, LogFormat];

    /// <summary>2.x took each of these with any operation, so scripts may pass them where they mean nothing.</summary>
    public static readonly Option[] OfVersion2 =
    [
        Name, DryRun, Force, Bare, NoReporting, OverrideDisabled, Manual, All, IgnoreFrames, IgnoreChecks, IgnoreBoth,
        RestoreTo,
    ];

    public static IEnumerable<string> Spellings(Option option) => option.Aliases.Prepend(option.Name);

    public static Option<bool> Switch(string description, string name, params string[] aliases) =>
        new(name, aliases) { Description = description, Arity = ArgumentArity.Zero };
}
