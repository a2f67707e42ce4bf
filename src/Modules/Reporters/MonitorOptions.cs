using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

internal sealed record MonitorOptions : NotifierOptions, IValidatedOptions
{
    public MonitorOptions() => On = Threshold.Always;

    public required Secret Url { get; init; }

    public IEnumerable<OptionProblem> Validate() => Http.Validate(Url);
}
