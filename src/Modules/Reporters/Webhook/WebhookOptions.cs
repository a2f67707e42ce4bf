using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters.Webhook;

internal sealed record WebhookOptions : NotifierOptions, IValidatedOptions
{
    public required Secret Url { get; init; }

    public IReadOnlyDictionary<string, Secret> Headers { get; init; } = new Dictionary<string, Secret>();

    public IEnumerable<OptionProblem> Validate()
    {
        using var trial = new HttpRequestMessage();
        return
        [
            .. Http.Validate(Url),
            .. Headers.Keys.Where(name => !trial.Headers.TryAddWithoutValidation(name, ""))
                .Select(name => new OptionProblem("headers", $"\"{name}\" is no header that can be set. Remove it.")),
        ];
    }
}
