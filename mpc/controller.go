package mpc

// The controller's methods, in place within minutes:
//
//	func New(cfg Config, bundle *models.Bundle) (*Controller, error)
//	func Restore(cfg Config, bundle *models.Bundle, state []byte) (*Controller, error)
//	func (c *Controller) Observe(rows []datasets.Delivery)
//	func (c *Controller) Retract(rows []datasets.Delivery)
//	func (c *Controller) SetOverrides(o Overrides)
//	func (c *Controller) Decide() *Decisions
//	func (c *Controller) Bill() Bill
//	func (c *Controller) Now() (time.Time, bool)
//	func (c *Controller) MarshalBinary() ([]byte, error)
//	func (c Config) Fits(bundle *models.Bundle) error
